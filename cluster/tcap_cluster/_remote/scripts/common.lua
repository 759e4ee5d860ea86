-- The head of every script. KEYS are the prefixes of two sets of keys, all with one hash tag.
--
-- Workers know these keys (docs/remote-users.md):
--   workers  alive:W  indications:W  outcomes:W  requests
-- These are the nodes' own, and carry their format version:
--   v1:incoming, v1:outgoing  dialogues, by the time at which to forget one that is not heard of
--   v1:owners                 dialogue -> worker
--   v1:held:W                 a worker's dialogues, by the time at which to next try moving one
--   v1:pending                dialogue -> the indication it waits on: 'ENTRY OUTAGES TICKET'
--   v1:turn                   the worker that got the last new dialogue
--   v1:taken:W:ID             which input took a request, and the outcome
-- None of it is needed to keep a dialogue: what the store loses is written again on next use.
local prefix, own = KEYS[1], KEYS[2]
local requests = prefix .. 'requests'
local given = cjson.decode(ARGV[1])
local call = redis.call

local time = call('TIME')
local now_ms = time[1] * 1000 + math.floor(time[2] / 1000)

local function is_alive(worker)
  return call('EXISTS', prefix .. 'alive:' .. worker) == 1
end

local function is_full(direction, limit)
  return call('ZCARD', own .. direction) >= limit
end

local function pending_of(dialogue)
  return string.match(call('HGET', own .. 'pending', dialogue) or '', '(%S+) (%d+) (.*)')
end

-- Takes back the indication that a dialogue waits on.
local function withdraw(dialogue)
  local entry = pending_of(dialogue)
  local worker = call('HGET', own .. 'owners', dialogue)
  if entry and worker then
    call('XDEL', prefix .. 'indications:' .. worker, entry)
  end
  call('HDEL', own .. 'pending', dialogue)
end

local function release(dialogue)
  withdraw(dialogue)
  local worker = call('HGET', own .. 'owners', dialogue)
  if worker then
    call('ZREM', own .. 'held:' .. worker, dialogue)
  end
  call('HDEL', own .. 'owners', dialogue)
  call('ZREM', own .. 'incoming', dialogue)
  call('ZREM', own .. 'outgoing', dialogue)
end

local function keep(dialogue, direction)
  call('ZADD', own .. direction, now_ms + given.keep_ms, dialogue)
end

local function assign(dialogue, direction, worker)
  release(dialogue)
  keep(dialogue, direction)
  call('HSET', own .. 'owners', dialogue, worker)
  call('ZADD', own .. 'held:' .. worker, 0, dialogue)
  call('SADD', prefix .. 'workers', worker)
end

local function tell(worker, outcome)
  local stream = prefix .. 'outcomes:' .. worker
  call('XADD', stream, 'MAXLEN', given.max_outcomes, '*', 'json', outcome)
  call('PEXPIRE', stream, given.remember_ms)
end

-- Removes a request from the stream. Of all who try, exactly one gets true.
local function remove_request(entry)
  call('XACK', requests, 'nodes', entry)
  return call('XDEL', requests, entry) == 1
end

