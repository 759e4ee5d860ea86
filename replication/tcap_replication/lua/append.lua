-- Append one batch to an inbox. Returns 1, or 0 if the inbox is full.
local inbox = KEYS[1]
local batches_max, format, batch = unpack(ARGV)

if redis.call('XLEN', inbox) >= tonumber(batches_max) then return 0 end
redis.call('XADD', inbox, '*', format, batch)
return 1
