// Redis runs a script with nothing in between, and logs its writes as one transaction.

/** Every script gets these keys, each behind the store's prefix. */
export const KEY_NAMES = ['values', 'order', 'changes', 'holds', 'instances', 'leases'] as const

export const KEYS = `local ${KEY_NAMES.join(', ')} = unpack(KEYS)`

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

/** A value has `=` before it, and is empty for "absent". */
export const WRITE = `
local function write(key, value)
  if value == '' then
    redis.call('HDEL', values, key)
    redis.call('ZREM', order, key)
  elseif redis.call('HSET', values, key, value:sub(2)) == 1 then
    redis.call('ZADD', order, 0, key)
  end
end`

/** Takes the number of preconditions, and then those and the writes as key and value. Gives 1 if it has written. */
export const BATCH = `${KEYS}${WRITE}
local firstWrite = 2 + 2 * ARGV[1]
for at = 2, firstWrite - 1, 2 do
  local value = redis.call('HGET', values, ARGV[at])
  if (value and '=' .. value or '') ~= ARGV[at + 1] then return 0 end
end
for at = firstWrite, #ARGV, 2 do write(ARGV[at], ARGV[at + 1]) end
return 1`
