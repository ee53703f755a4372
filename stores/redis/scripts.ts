// Redis runs a script with nothing in between, and logs its writes as one transaction.

/** Every script gets these keys, each behind the store's prefix. */
export const KEY_NAMES = ['values', 'order', 'owner', 'lease'] as const

const KEYS = `local ${KEY_NAMES.join(', ')} = unpack(KEYS)`

/** Gives 1 if the values and their index have the same size. It fails if either key is of another type. */
export const IS_WHOLE = `${KEYS}
return redis.call('HLEN', values) == redis.call('ZCARD', order) and 1 or 0`

/** Takes the command, two bounds and a limit. Gives key and value pairs. */
export const RANGE = `${KEYS}
local entries = {}
for index, key in ipairs(redis.call(ARGV[1], order, ARGV[2], ARGV[3], 'LIMIT', 0, ARGV[4])) do
  entries[index] = { key, redis.call('HGET', values, key) }
end
return entries`

/**
 * Takes a `Fence`, the number of preconditions, and then the preconditions and the writes as key and value. A value
 * has `=` before it, and is empty for "absent". Gives an `Outcome`.
 */
export const BATCH = `${KEYS}
local token, sequence, acknowledged = ARGV[1], ARGV[2], ARGV[3]
local firstWrite = 5 + 2 * ARGV[4]

if token ~= '' then
  local holder, latest = unpack(redis.call('HMGET', owner, 'token', 'sequence'))
  if not holder then return 'forgotten' end
  if holder ~= token then return 'taken' end
  if tonumber(latest) < tonumber(acknowledged) then return 'forgotten' end
  if tonumber(latest) >= tonumber(sequence) then return 'overtaken' end
end

for at = 5, firstWrite - 1, 2 do
  local value = redis.call('HGET', values, ARGV[at])
  if (value and '=' .. value or '') ~= ARGV[at + 1] then return 'unexpected' end
end

if token ~= '' then redis.call('HSET', owner, 'sequence', sequence) end
for at = firstWrite, #ARGV, 2 do
  local key, value = ARGV[at], ARGV[at + 1]
  if value == '' then
    redis.call('HDEL', values, key)
    redis.call('ZREM', order, key)
  elseif redis.call('HSET', values, key, value:sub(2)) == 1 then
    redis.call('ZADD', order, 0, key)
  end
end
return 'written'`

export type Fence = [token: string, sequence: number, acknowledged: number]
export type Outcome = 'written' | 'unexpected' | 'forgotten' | 'taken' | 'overtaken'

/** Takes a token and the length of the lease. Gives 0, or else how many milliseconds another's lease has left. */
export const CLAIM = `${KEYS}
if not redis.call('SET', lease, ARGV[1], 'NX', 'PX', ARGV[2]) then return math.max(redis.call('PTTL', lease), 1) end
redis.call('HSET', owner, 'token', ARGV[1], 'sequence', 0)
return 0`

export const RENEW = `${KEYS}
if redis.call('HGET', owner, 'token') == ARGV[1] then redis.call('SET', lease, ARGV[1], 'PX', ARGV[2]) end`

export const RELEASE = `${KEYS}
if redis.call('GET', lease) == ARGV[1] then redis.call('DEL', lease) end`
