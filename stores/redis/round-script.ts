import { PRECEDENCE_MS, REMEMBERED_MS } from '../../src/kit/index.js'
import { KEYS, WRITE } from './scripts.js'

/** Lua has only doubles, so a whole number is a list of base 10^12 digits, lowest first, of either sign each. */
const NUMBERS = `
local BASE = 1e12

local function parse(text)
  local sign, digits = text:sub(1, 1) == '-' and -1 or 1, text:match('%d+')
  local number = {}
  for last = #digits, 1, -12 do number[#number + 1] = sign * tonumber(digits:sub(math.max(1, last - 11), last)) end
  return number
end

-- Every digit of the result but the highest is in 0 .. BASE - 1, so the highest has the number's sign.
local function add(a, b, factor)
  local sum, carry = {}, 0
  for place = 1, math.max(#a, #b) do
    local digit = (a[place] or 0) + factor * (b[place] or 0) + carry
    carry = math.floor(digit / BASE)
    sum[place] = digit - carry * BASE
  end
  if carry ~= 0 then sum[#sum + 1] = carry end
  while #sum > 1 and sum[#sum] == -1 do
    sum[#sum] = nil
    sum[#sum] = sum[#sum] - BASE
  end
  return sum
end

local function isNegative(sum) return sum[#sum] < 0 end

local function format(sum)
  if isNegative(sum) then return '-' .. format(add({}, sum, -1)) end
  local parts = {}
  for place = #sum, 1, -1 do parts[#parts + 1] = string.format('%012.0f', math.abs(sum[place])) end
  return table.concat(parts):match('^0*(%d.-)$')
end`

/** Redis does not undo the writes of a script that fails, so these only draft theirs. */
const BOOKS = `
local draftedValues, draftedHolds = {}, {}

local function read(key)
  local drafted = draftedValues[key]
  if drafted then return drafted ~= '' and drafted:sub(2) end
  return redis.call('HGET', values, key)
end

local function addTo(sum)
  local figures = cjson.decode(read(sum.key) or sum.initial)
  for field, change in pairs(sum.add) do
    local old = figures[field]
    figures[field] = type(old) == 'number' and old + tonumber(change) or format(add(parse(old), parse(change), 1))
  end
  draftedValues[sum.key] = '=' .. cjson.encode(figures)
end

local function grant(side, room, verdicts)
  local held = add(parse(side.held), {}, 1)
  for _, amount in ipairs(side.wanted) do
    local more = add(held, parse(amount), 1)
    local fits = not isNegative(add(room, more, -1))
    if fits then held = more end
    verdicts[#verdicts + 1] = fits and '1' or '0'
  end
  return format(held)
end

local function hold(item, me, now, dropsLapsed, verdicts)
  local all = cjson.decode(redis.call('HGET', holds, item.key) or '{}')
  local incoming, outgoing = item.incoming.held, item.outgoing.held
  all[me] = nil
  local wants = #item.incoming.wanted + #item.outgoing.wanted
  local row = wants > 0 and read(item.key)
  if not row then
    verdicts[#verdicts + 1] = string.rep('0', wants)
  else
    local figures = cjson.decode(row)
    local balance = parse(figures.balance)
    local above = add(add(parse(item.incoming.limit), balance, -1), parse(figures.pendingSettlement), -1)
    local below = add(balance, parse(item.outgoing.limit), -1)
    for instance, other in pairs(all) do
      if dropsLapsed and other[3] < now then all[instance] = nil
      else above, below = add(above, parse(other[1]), -1), add(below, parse(other[2]), -1) end
    end
    incoming = grant(item.incoming, above, verdicts)
    outgoing = grant(item.outgoing, below, verdicts)
  end
  if incoming ~= '0' or outgoing ~= '0' then all[me] = { incoming, outgoing, now + item.forMs } end
  draftedHolds[item.key] = next(all) ~= nil and cjson.encode(all)
end

local function writeDrafts()
  for key, value in pairs(draftedValues) do write(key, value) end
  for key, all in pairs(draftedHolds) do
    if all then redis.call('HSET', holds, key, all) else redis.call('HDEL', holds, key) end
  end
end`

/**
 * Takes a `Round` as JSON without its entries, the number of preconditions, and then those and the writes as `BATCH`
 * does. Gives the fields of a `RoundOutcome` in a list.
 */
export const ROUND = `${KEYS}${WRITE}${NUMBERS}${BOOKS}
local request = cjson.decode(ARGV[1])
local me, firstWrite = request.instance, 3 + 2 * ARGV[2]
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

local function whole(number) return string.format('%.0f', number) end

local previous = cjson.decode(redis.call('HGET', instances, me) or '{"sequence":0}')
local alive, mustWait = {}, false
for _, id in ipairs(redis.call('ZRANGEBYSCORE', leases, '(' .. whole(now), '+inf')) do
  local text = id ~= me and redis.call('HGET', instances, id)
  if text then
    local state = cjson.decode(text)
    alive[#alive + 1] = { id, state.note }
    mustWait = mustWait or (firstWrite > 3 and state.precedesUntil > now)
  end
end

local conflicts = {}
for at = 3, firstWrite - 1, 2 do
  local value = redis.call('HGET', values, ARGV[at])
  if (value and '=' .. value or '') ~= ARGV[at + 1] then conflicts[#conflicts + 1] = { ARGV[at], value } end
end

local latest = redis.call('ZREVRANGE', changes, 0, 0, 'WITHSCORES')[2]
local version, isApplied, granted = tonumber(latest or 0), previous.isApplied, previous.granted
local hasForgotten = previous.hasForgotten
if request.sequence > previous.sequence then
  local verdicts = {}
  hasForgotten = request.sequence > previous.sequence + 1
  isApplied = #conflicts == 0 and not mustWait
  if isApplied then
    for at = firstWrite, #ARGV, 2 do draftedValues[ARGV[at]] = ARGV[at + 1] end
    for _, sum in ipairs(request.sums) do addTo(sum) end
    for _, item in ipairs(request.holds) do hold(item, me, now, request.dropsLapsed, verdicts) end
    writeDrafts()
    if #request.announced > 0 then version = version + 1 end
    for _, key in ipairs(request.announced) do redis.call('ZADD', changes, whole(version), key) end
  end
  granted = table.concat(verdicts)
end
if request.sequence >= previous.sequence then
  redis.call('HSET', instances, me, cjson.encode({
    note = request.note, sequence = request.sequence, isApplied = isApplied, hasForgotten = hasForgotten,
    granted = granted, precedesUntil = (isApplied or mustWait) and 0 or now + ${PRECEDENCE_MS},
  }))
  redis.call('ZADD', leases, whole(now + request.leaseMs), me)
end
if previous.sequence == 0 then
  for _, id in ipairs(redis.call('ZRANGEBYSCORE', leases, '-inf', whole(now - ${REMEMBERED_MS}))) do
    redis.call('HDEL', instances, id)
    redis.call('ZREM', leases, id)
  end
end
if request.leaseMs > 0 then alive[#alive + 1] = { me, request.note } end

local changed = request.since and redis.call('ZRANGEBYSCORE', changes, '(' .. whole(request.since), '+inf') or {}
for index, key in ipairs(changed) do changed[index] = { key, redis.call('HGET', values, key) } end
return { isApplied and 1 or 0, granted, isApplied and {} or conflicts, version, changed, alive, hasForgotten and 1 or 0 }`

type Entries = [key: string, value: string | null][]
export type RoundReply = [number, string, Entries, number, Entries, [string, string][], number]
