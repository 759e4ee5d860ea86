-- End the caller's lease now, and name the node that should claim the range.
-- Returns 1, or 0 if the store has lost entries of the caller's.
local owner = KEYS[1]
local epoch, tail, heir = unpack(ARGV)

local held = redis.call('HMGET', owner, 'epoch', 'tail')
if held[1] and tonumber(held[1]) > tonumber(epoch) then return 1 end -- it is claimed already
if held[1] ~= epoch or held[2] ~= tail then return 0 end
redis.call('HSET', owner, 'until', 0, 'heir', heir)
return 1
