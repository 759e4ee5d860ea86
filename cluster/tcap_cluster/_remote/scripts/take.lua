-- Binds a request to one committed input of one dialogue. That input is delivered until its
-- effects are committed, and no other can take the request: so it is applied exactly once.
-- Returns the name of a `Claim`.
local taken = own .. 'taken:' .. given.worker .. ':' .. given.id
local input, outcome = unpack(call('HMGET', taken, 'input', 'outcome'))

if input ~= given.input then
  if not remove_request(given.entry) then
    return 'gone'
  end
  if input then -- the worker sent it again
    if outcome then
      tell(given.worker, outcome)
    end
    return 'gone'
  end
end
-- Written on a retry too, or the wait for replicas would have nothing to wait for.
call('HSET', taken, 'input', given.input)
call('PEXPIRE', taken, given.remember_ms)

if call('HEXISTS', own .. 'owners', given.dialogue) == 1 then
  keep(given.dialogue, given.direction)
elseif given.opening and not outcome and is_full('outgoing', given.max_dialogues) then
  return 'full'
else
  assign(given.dialogue, given.direction, given.worker)
end
return outcome and cjson.decode(outcome).error ~= cjson.null and 'refused' or 'taken'
