-- Sees to it that an indication (ARGV[2]) lies in the stream of a live worker. The node repeats
-- this until it has a reply. Returns the name of a `Placement`.

local function choose_worker()
  local names = call('SMEMBERS', prefix .. 'workers')
  table.sort(names)
  local last = call('GET', own .. 'turn') or ''
  local first, following, lightest, lightest_load
  for _, name in ipairs(names) do
    if is_alive(name) then
      local load = call('ZCARD', own .. 'held:' .. name)
      if not lightest or load < lightest_load then
        lightest, lightest_load = name, load
      end
      if load < given.max_worker_dialogues then
        first = first or name
        following = following or (name > last and name)
      end
    end
  end
  if not first then
    return lightest, false
  end
  local choices = { cyclic = following or first, ['least-loaded'] = lightest, sequential = first }
  return choices[given.sharing], true
end

local dialogue = given.dialogue
local worker = call('HGET', own .. 'owners', dialogue)
local placement = 'placed'

if worker and is_alive(worker) then
  -- After an outage it is placed again: the store may have kept it, and lost the reply.
  local entry, outages, ticket = pending_of(dialogue)
  if ticket == given.ticket and tonumber(outages) == given.outages then
    if #call('XRANGE', prefix .. 'indications:' .. worker, entry, entry) == 1 then
      return 'placed'
    end
  elseif given.only_if_orphaned and not ticket then
    return 'not_needed'
  end
  withdraw(dialogue)
  keep(dialogue, given.direction)
else
  -- The limits keep out new dialogues only. One that is under way goes to whoever is left.
  local is_new = given.opening and not worker
  local chosen, has_room = choose_worker()
  if not chosen then
    return is_new and 'no_worker' or 'waiting'
  end
  if is_new and (not has_room or is_full(given.direction, given.max_dialogues)) then
    return 'full'
  end
  worker, placement = chosen, is_new and 'placed' or 'moved'
  assign(dialogue, given.direction, worker)
  call('SET', own .. 'turn', worker)
end

-- Workers reply with NOMKSTREAM, so that the stream of a dead node expires for good.
if call('EXISTS', given.reply_to) == 0 then
  call('XADD', given.reply_to, 'MAXLEN', 0, '*', 'json', '')
end
call('PEXPIRE', given.reply_to, given.wait_ms)

local stream = prefix .. 'indications:' .. worker
local json = string.sub(ARGV[2], 1, -2) .. ',"moved":' .. tostring(placement == 'moved') .. '}'
local entry = call('XADD', stream, 'MINID', now_ms - given.wait_ms, '*', 'json', json)
call('PEXPIRE', stream, given.wait_ms)
call('HSET', own .. 'pending', dialogue, table.concat({ entry, given.outages, given.ticket }, ' '))
return placement
