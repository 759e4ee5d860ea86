-- The node waits no longer for an indication. If another node does by now, it is left alone.
local ticket = string.match(call('HGET', own .. 'pending', given.dialogue) or '', '%S+ (.*)')
if ticket and ticket ~= given.ticket then
  return
end
if given.ended then
  release(given.dialogue)
else
  withdraw(given.dialogue)
end
