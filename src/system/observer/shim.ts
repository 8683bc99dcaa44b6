import { existsSync } from 'node:fs';
import { quote } from '../process/quote.js';
import {
  folderVariable,
  optionToRequire,
  permissionReason,
  preloadFile,
  preloadGoneReason,
  shimFolder,
} from './preload.js';
import { recordFile, type RecordLine } from './record.js';

/**
 * A script named `node`, which puts a preload back where a shell or a Makefile has set
 * NODE_OPTIONS for itself, and then becomes the real `node`. The preload finds `value` in
 * `variable`. If there is a record in `folder`, it notes why a process had to go without.
 */
export function shimScript(
  folder: string,
  file: string = preloadFile,
  variable: string = folderVariable,
  value: string = folder,
): string {
  const word = (text: string): string => quote(text, 'posix');
  const unobserved = (reason: string): string =>
    word(JSON.stringify(['unobserved', reason] satisfies RecordLine));
  // dash drops variables with names such as `db:host`. With -p, bash reads no start-up file.
  return `#!${existsSync('/bin/bash') ? '/bin/bash -p' : '/bin/sh'}
_shim=${word(shimFolder(folder))} _record=${word(recordFile(folder))}
_preload=${word(file)} _option=${word(optionToRequire(file))} _value=${word(value)}

# Leave PATH, or a version manager's own "node" could find this one again for ever.
_path=":$PATH:"
while :; do
  case $_path in
    *":$_shim:"*) _path="\${_path%%":$_shim:"*}:\${_path#*":$_shim:"}" ;;
    *) break ;;
  esac
done
_path=\${_path#:}
PATH=\${_path%:}

case $NODE_OPTIONS in
  *"$_option"*)
    _rest=\${NODE_OPTIONS#*"$_option"}
    NODE_OPTIONS="\${NODE_OPTIONS%%"$_option"*}\${_rest# }" ;;
esac
[ -n "$NODE_OPTIONS" ] || unset NODE_OPTIONS

case " $NODE_OPTIONS $* " in
  *" --permission "* | *" --experimental-permission "*) _why=${unobserved(permissionReason)} ;;
  *) [ -f "$_preload" ] || _why=${unobserved(preloadGoneReason)} ;;
esac
if [ -n "$_why" ]; then
  [ ! -w "$_record" ] || printf '%s\\n' "$_why" >> "$_record"
  exec node "$@"
fi

export ${variable}="\${${variable}:-$_value}"
# An env file's NODE_OPTIONS count only if the real environment has none.
case "$NODE_OPTIONS: $*" in
  :*" --env-file"*) exec node "--require=$_preload" "$@" ;;
esac
export NODE_OPTIONS="$_option\${NODE_OPTIONS:+ $NODE_OPTIONS}"
exec node "$@"
`;
}
