-- Record that a node lives, and return what all nodes have recorded.
-- Returns {'ok', seconds, microseconds, nodes, meta}, {'terms', the cluster's} or {'name'}.
local nodes, meta = KEYS[1], KEYS[2]
local name, boot, lease_ms, card, terms, insists, presence_prefix, news = unpack(ARGV, 1, 8)
local FORGET_MS = 600000

-- A node that has run for a while insists: a newcomer must not win a store that came back empty.
local agreed = redis.call('HGET', meta, 'terms')
if agreed and agreed ~= terms and insists ~= '1' then return {'terms', agreed} end

local before = redis.call('HGET', nodes, name)
if before then
  local other, alive_until = string.match(before, '^(%d+) (%d+) ')
  if other ~= boot and now < tonumber(alive_until)
      and redis.call('PUBSUB', 'SHARDNUMSUB', presence_prefix .. other)[2] > 0 then
    return {'name'}
  end
end

if agreed ~= terms then redis.call('HSET', meta, 'terms', terms) end
for index = 9, #ARGV, 2 do redis.call('HSETNX', meta, ARGV[index], ARGV[index + 1]) end
if card == '' then
  redis.call('HDEL', nodes, name)
  redis.call('HDEL', meta, 'order:' .. name)
else
  redis.call('HSET', nodes, name, boot .. ' ' .. digits(now + lease_ms) .. ' ' .. card)
end
if news ~= '' then redis.call('SPUBLISH', news, '') end

local all = redis.call('HGETALL', nodes)
for index = 1, #all, 2 do
  if now > string.match(all[index + 1], '^%d+ (%d+) ') + FORGET_MS then
    redis.call('HDEL', nodes, all[index])
    redis.call('HDEL', meta, 'order:' .. all[index])
  end
end
return {'ok', time[1], time[2], all, redis.call('HGETALL', meta)}
