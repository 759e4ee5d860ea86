-- Forgets what is long gone, and returns some dialogues of dead workers, for the node to move.
if not call('SET', own .. 'swept', 1, 'NX', 'PX', given.interval_ms) then
  return {}
end

local function due(key, most)
  return call('ZRANGE', key, 0, now_ms, 'BYSCORE', 'LIMIT', 0, most)
end

for _, direction in ipairs({ 'incoming', 'outgoing' }) do
  for _, dialogue in ipairs(due(own .. direction, given.batch)) do
    release(dialogue)
  end
end

local dead, has_survivor = {}, false
for _, worker in ipairs(call('SMEMBERS', prefix .. 'workers')) do
  if is_alive(worker) then
    has_survivor = true
  elseif call('EXISTS', own .. 'held:' .. worker) == 1 then
    table.insert(dead, worker)
  else
    call('SREM', prefix .. 'workers', worker)
  end
end

local orphans = {}
for _, worker in ipairs(has_survivor and dead or {}) do
  local held = own .. 'held:' .. worker
  for _, dialogue in ipairs(due(held, given.batch - #orphans)) do
    call('ZADD', held, now_ms + given.retry_ms, dialogue)
    table.insert(orphans, dialogue)
  end
end
return orphans
