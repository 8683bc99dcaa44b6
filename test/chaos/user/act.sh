# The user's checks, fixers, service, task, migration and test files. Each writes down what it does
# in $CHAOS_WORLD, and takes a kernel lock on what it should have to itself, which ends exactly when it does.
world=$CHAOS_WORLD kind=$1 pid=${CHAOS_ACTOR:-$$}
shift
name=$1
member=${ASSURE_MEMBER#*'"id":"'}
member=${member%%'"'*}
[ ! -e "$world/ignores-term" ] || trap '' TERM

note() { echo "$ASSURE_CHAOS_RUN $kind $name $pid $*" >>"$world/records"; }
work() {
  sleep "$1"
  [ ! -e "$world/stall.$pid" ] || sleep 600
}
is_met() {
  if [ "$name" != "$api" ]; then
    [ -e "$world/met.$name" ]
  else
    [ -s "$world/$api" ] && read -r server served <"$world/$api" && [ -e "/proc/$server/cwd" ]
  fi
}
sql() { psql "$DATABASE_URL" -qAtc "$1"; }
take_member() {
  [ -n "$member" ] || return 0
  exec 8>"$world/lock.$member"
  flock -n 8 || note held-twice "$member"
}
start_fixing() {
  exec 9>"$world/lock.fix.$name"
  flock -n 9 || note fixed-twice
  ! is_met || note needless
  note begin "$version"
  echo "fixing $name"
}

# Notes the version of the source that each thing under test was made from.
look() {
  if [ -e "$world/has.build" ]; then note saw build "$(cat dist/code)"; fi
  if [ -e "$world/has.api" ]; then
    served=$(name=$api && is_met && echo "$served") || return 1
    note saw api "$served"
  fi
  if [ -e "$world/has.db" ]; then
    migrated=$(sql 'select * from code') || return 1
    note saw db "$migrated"
  fi
}

api=api
[ ! -e "$world/has.copies" ] || api=api.$ASSURE_WORKER
[ "$name" != api ] || name=$api
read -r _ version <src/code.js
[ "$name" != pool ] || name=$member
case $kind in
check)
  note begin
  work 0.02
  is_met && note end pass && exit 0
  note end fail
  echo "$name is not there"
  exit 1
  ;;
fix)
  take_member
  if [ -e "$world/disruptive.$name" ]; then
    exec 7>"$world/lock.suites"
    flock -n 7 || note held-twice 'the state under a running test'
  fi
  start_fixing
  work 0.15
  [ -e "$world/incurable.$name" ] || : >"$world/met.$name"
  note end pass
  ;;
serve)
  start_fixing
  work 0.1
  echo "$$ $version" >"$world/$api"
  exec sleep 601
  ;;
task)
  start_fixing
  mkdir -p dist
  work 0.15
  echo "$version" >"$world/built" && mv "$world/built" dist/code
  note end pass
  ;;
migrate)
  start_fixing
  sql 'create table code (version int)' && work 0.15 && sql "insert into code values ($version)" || exit 1
  note end pass
  ;;
look)
  kind=test
  look
  ;;
test)
  code=0
  take_member
  exec 7>"$world/lock.suites"
  flock -ns 7 || note held-twice 'the state under a disruptive fixer'
  if [ -e "$world/has.copies" ] || [ -e "$world/has.db" ]; then
    exec 6>"$world/lock.copy$ASSURE_WORKER"
    flock -n 6 || note held-twice "the copy $ASSURE_WORKER"
  fi
  for file; do
    name=${file##*/}
    note begin
    echo "testing $name"
    work 0.08
    if ! look || [ -e "$world/fails.$name" ]; then
      verdict=fail code=1
    elif [ -e "$world/flaky.$name" ] && [ ! -e "$world/tried.$ASSURE_CHAOS_RUN.$name" ]; then
      : >"$world/tried.$ASSURE_CHAOS_RUN.$name"
      verdict=fail code=1
    else
      verdict=pass
    fi
    note end $verdict
  done
  exit $code
  ;;
esac
