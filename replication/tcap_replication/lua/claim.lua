-- Take a range, or bid for it where the store has lost entries that the caller holds.
-- Returns {'granted', epoch, tail or '' for a rewrite, suspects}, {'wait'},
-- or {'refused', epoch, closed epochs}.
local owner, log = KEYS[1], KEYS[2]
local node, boot, lease_ms, position, owned_epoch, take_epoch, owner_is_gone = unpack(ARGV)
owned_epoch = tonumber(owned_epoch)
local LISTED_MAX = 8

local held = {}
local fields = redis.call('HGETALL', owner)
for index = 1, #fields, 2 do held[fields[index]] = fields[index + 1] end
local held_epoch = tonumber(held['epoch'] or 0)
local lost = not held['epoch'] or redis.call('EXISTS', log) == 0
local tail = not lost and held['tail'] or '0-0'

local function split(id)
  local epoch, sequence = string.match(id, '(%d+)-(%d+)')
  return tonumber(epoch), tonumber(sequence)
end

local function later(one, other)
  local epoch, sequence = split(one)
  local other_epoch, other_sequence = split(other)
  return epoch > other_epoch or (epoch == other_epoch and sequence > other_sequence)
end

local function prepend(word, list)
  local words = {word}
  for older in string.gmatch(list or '', '%S+') do
    if #words < LISTED_MAX then words[#words + 1] = older end
  end
  return table.concat(words, ' ')
end

-- `closed` tells a deposed owner where its epoch ended.
local function grant(closed, replay_to)
  local epoch = digits(math.max(now, held_epoch + 1, owned_epoch + 1, split(position) + 1))
  if not lost and split(tail) ~= held_epoch then redis.call('XDEL', log, held['epoch'] .. '-0') end
  redis.call('XADD', log, epoch .. '-0', 'claim', node)
  local suspects = held['suspects'] or ''
  if held['trying'] then suspects = prepend(held['trying'], suspects) end
  redis.call('HDEL', owner, 'trying', 'heir')
  redis.call('HSET', owner, 'node', node, 'boot', boot, 'epoch', epoch, 'tail', tail,
    'until', digits(now + lease_ms), 'closed', prepend(closed, held['closed']), 'suspects', suspects)
  return {'granted', epoch, replay_to, suspects}
end

-- A winner that has not begun its rewrite within a lease is gone.
if held['bidder'] and now > held['bids_until'] + lease_ms then
  redis.call('HDEL', owner, 'bidder', 'bid', 'bid_rank', 'bids_until')
  held['bidder'] = nil
end

-- A copy from before the last plain claim comes too late: the epoch's end has been announced.
local in_time = math.max(split(position), owned_epoch) >= tonumber(held['claimed'] or 0)
local ahead = lost or (in_time and later(position, tail))
  or (position == tail and owned_epoch > held_epoch)
if ahead then
  if not held['bidder'] then held['bids_until'] = digits(now + lease_ms) end
  if not held['bidder'] or later(position, held['bid'])
      or (position == held['bid'] and owned_epoch > tonumber(held['bid_rank'])) then
    held['bidder'] = boot
    redis.call('HSET', owner, 'bidder', boot, 'bid', position, 'bid_rank', digits(owned_epoch),
      'bids_until', held['bids_until'])
  end
end
if held['bidder'] then
  if held['bidder'] ~= boot or now < tonumber(held['bids_until']) then return {'wait'} end
  redis.call('HSET', owner, 'bids_until', digits(now))
  return grant(position, '')
end

if take_epoch ~= held['epoch'] or (owner_is_gone ~= '1' and now < tonumber(held['until'])) then
  return {'refused', held['epoch'], held['closed']}
end
local granted = grant(split(tail) == held_epoch and tail or held['epoch'] .. '-0', tail)
redis.call('HSET', owner, 'claimed', granted[2])
return granted
