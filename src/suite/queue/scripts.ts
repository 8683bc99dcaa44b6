// What machines agree on in Redis, beside BullMQ's jobs. Each script may be sent twice, since a
// reply can be lost. All take the keys of `keysOf`, and the asking machine's id as ARGV[1].
import { luaNow } from '../../store/redis/connection.js';

export const formatVersion = '1';

/** Every round as "run:round", by when it was last joined. */
export const roundsKey = 'assure:queue:rounds';

/**
 * A hash of the format version, the plan's fingerprint and ids, and the current round. Also, though
 * an older record lacks them, the job that it belongs to and the time of its latest result.
 */
export function runKey(run: string): string {
  return `assure:queue:${run}`;
}

export function keysOf(run: string, round: string): string[] {
  // `parcels` holds the groups. The key's name is part of the stored format.
  const ofRound = ['parcels', 'results', 'owners', 'machines', 'errors', 'filler', 'unconfirmed'];
  const own = ofRound.map((name) => `${runKey(run)}:${round}:${name}`);
  return [roundsKey, runKey(run), `${runKey(run)}:tries`, ...own];
}

// `note` takes two arguments, a machine's "standing": its errors or '', and its name if its passes
// are unconfirmed until it leaves, or ''.
const names = `local rounds, run, tries, groups, results, owners, machines, errors, filler, unconfirmed = unpack(KEYS)
local me = ARGV[1]
local function keep(from)
  for i = from, #ARGV, 2 do redis.call('HSETNX', results, ARGV[i], ARGV[i + 1]) end
end
local function note(at)
  if ARGV[at] ~= '' then redis.call('HSET', errors, me, ARGV[at]) end
  if ARGV[at + 1] ~= '' then redis.call('HSET', unconfirmed, me, ARGV[at + 1]) end
end`;

/** Answers nil if Redis no longer has the round. */
const inRound = `${names}
if redis.call('EXISTS', groups) == 0 then return nil end`;

/**
 * KEYS: `rounds` and a run. ARGV: a job, the run's name. Answers the job that the run belongs to,
 * which is this one if it was nobody's.
 */
export const claimRun = `redis.call('HSETNX', KEYS[2], 'job', ARGV[1])
local round = redis.call('HGET', KEYS[2], 'round')
local joined = round and redis.call('ZSCORE', KEYS[1], ARGV[2] .. ':' .. round)
if joined then redis.call('HSETNX', KEYS[2], 'settledAt', joined) end
return redis.call('HGET', KEYS[2], 'job')`;

/** ARGV: me, round to replace or '', round, member of `rounds`, expiry, version, plan, ids, groups, results… */
export const publish = `${names}
${luaNow}
local current = redis.call('HGET', run, 'round') or ''
if current == ARGV[3] then return 1 end
if current ~= ARGV[2] then return 0 end
redis.call('HSET', run, 'round', ARGV[3], 'version', ARGV[6], 'plan', ARGV[7], 'ids', ARGV[8])
redis.call('SET', groups, ARGV[9])
redis.call('SET', filler, me, 'PX', ARGV[5])
redis.call('ZADD', rounds, now, ARGV[4])
redis.call('ZADD', machines, now + ARGV[5], me)
keep(10)
return 1`;

/** ARGV: me, member of `rounds`, expiry, results… */
export const enter = `${inRound}
${luaNow}
redis.call('ZADD', rounds, now, ARGV[2])
redis.call('ZADD', machines, now + ARGV[3], me)
keep(4)
return 1`;

/** ARGV: me, expiry, standing. A machine that has left stays out. */
export const beat = `${inRound}
if not redis.call('ZSCORE', machines, me) then return 0 end
note(3)
${luaNow}
return redis.call('ZADD', machines, now + ARGV[2], me)`;

/** Answers how many tests are settled, and how many machines are at work. */
export const progress = `${inRound}
${luaNow}
return { redis.call('HLEN', results), redis.call('ZCOUNT', machines, now, '+inf') }`;

/** ARGV: me, group, test ids… Answers which try this is, and the ids that have no result. */
export const take = `${inRound}
local isNew = redis.call('HGET', owners, ARGV[2]) ~= me
redis.call('HSET', owners, ARGV[2], me)
local try, open = redis.call('HINCRBY', tries, ARGV[2], isNew and 1 or 0), {}
for i = 3, #ARGV do
  if redis.call('HEXISTS', results, ARGV[i]) == 0 then open[#open + 1] = ARGV[i] end
end
return { try, open }`;

/** ARGV: me, group, 'done' or 'back', standing, results… No result is kept once another machine has the group. */
export const settle = `${inRound}
note(4)
local owner = redis.call('HGET', owners, ARGV[2])
if owner and owner ~= me then return 0 end
keep(6)
${luaNow}
if #ARGV > 5 then redis.call('HSET', run, 'settledAt', now) end
redis.call('HDEL', owners, ARGV[2])
if ARGV[3] == 'done' or (owner and redis.call('HINCRBY', tries, ARGV[2], -1) <= 0) then
  redis.call('HDEL', tries, ARGV[2])
end
return 1`;

/** ARGV: me, expiry. Answers 1 if it is this machine's turn to add the groups to BullMQ. */
export const claimFilling = `${inRound}
return redis.call('SET', filler, me, 'PX', ARGV[2], 'NX') and 1 or 0`;

/** Answers the id and name of each machine that fell silent while its passes were unconfirmed. */
export const readLost = `${inRound}
${luaNow}
local lost = {}
for _, id in ipairs(redis.call('ZRANGEBYSCORE', machines, '-inf', '(' .. now)) do
  local name = redis.call('HGET', unconfirmed, id)
  if name and id ~= me then lost[#lost + 1] = { id, name } end
end
return lost`;

/** ARGV: me, a lost machine, an error for it or '', the ids of its results to drop… The first call decides. */
export const writeOff = `${inRound}
if redis.call('HDEL', unconfirmed, ARGV[2]) == 0 then return 0 end
if ARGV[3] ~= '' then redis.call('HSETNX', errors, ARGV[2], ARGV[3]) end
for i = 4, #ARGV do redis.call('HDEL', results, ARGV[i]) end
return 1`;

/** ARGV: me, standing. */
export const leave = `${inRound}
note(2)
redis.call('HDEL', unconfirmed, me)
return redis.call('ZREM', machines, me)`;

export const readResults = `${inRound}
return redis.call('HVALS', results)`;

/** Answers how many milliseconds ago the latest result came. */
export const readAge = `${inRound}
${luaNow}
return now - (redis.call('HGET', run, 'settledAt') or now)`;

export const readErrors = `${inRound}
return redis.call('HVALS', errors)`;

export const readWork = `${inRound}
return { redis.call('GET', groups), redis.call('HKEYS', results) }`;

/** KEYS: `rounds` alone. ARGV: age, how many at most. */
export const listOld = `${luaNow}
return redis.call('ZRANGEBYSCORE', KEYS[1], '-inf', now - ARGV[1], 'LIMIT', 0, ARGV[2])`;

/** ARGV: me, round, member of `rounds`. */
export const forget = `${names}
if redis.call('HGET', run, 'round') == ARGV[2] then redis.call('DEL', run, tries) end
redis.call('DEL', groups, results, owners, machines, errors, filler, unconfirmed)
return redis.call('ZREM', rounds, ARGV[3])`;
