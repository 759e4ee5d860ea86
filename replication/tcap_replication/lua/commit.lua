-- Append one entry to a range's log, and renew the lease.
-- Returns the number of old entries trimmed, {'fenced', closed epochs} or {'behind'}.
local owner, log, inbox = KEYS[1], KEYS[2], KEYS[3]
local boot, lease_ms, epoch, id, after, format, entry, log_from, batch_id, batch_head = unpack(ARGV)

local held = redis.call('HMGET', owner, 'epoch', 'tail', 'bidder', 'boot')
local held_epoch, tail, bidder, holder = held[1], held[2], held[3], held[4]
if held_epoch ~= epoch then
  -- A late copy of the caller's own bid can have raised the epoch. Then it has only to bid again.
  local by_itself = bidder == boot and holder == boot
  if held_epoch and tonumber(held_epoch) > tonumber(epoch) and not by_itself then
    return {'fenced', redis.call('HGET', owner, 'closed')}
  end
  return {'behind'}
end

-- A rewrite begins after nothing, as the first entry of its epoch, and closes the bidding.
local begins_rewrite = after == '' and string.match(tail, '%d+') ~= epoch
if bidder and not (begins_rewrite and bidder == boot) then return {'behind'} end

local trimmed = 0
if tail ~= id then -- or else this is a retry, and the entry is there
  if tail ~= after and not begins_rewrite then return {'behind'} end
  if log_from ~= '' then trimmed = redis.call('XTRIM', log, 'MINID', '~', log_from, 'LIMIT', 1000) end
  if not redis.call('XADD', log, 'NOMKSTREAM', id, format, entry) then return {'behind'} end
  if bidder then redis.call('HDEL', owner, 'bidder', 'bid', 'bid_rank', 'bids_until') end
  -- The inbox always starts at the committed position. One that lacks the batch just served
  -- belongs to a store that has lost it, and may hold newer batches under such IDs.
  local batch = batch_id and redis.call('XRANGE', inbox, batch_id, batch_id)[1]
  if batch and string.sub(batch[2][2], 1, #batch_head) == batch_head then
    local ms, sequence = string.match(batch_id, '(%d+)-(%d+)')
    redis.call('XTRIM', inbox, 'MINID', ms .. '-' .. digits(sequence + 1))
  end
end

-- A retry writes too, or a WAIT after it would succeed without waiting.
redis.call('HSET', owner, 'tail', id, 'until', digits(now + lease_ms))
return trimmed
