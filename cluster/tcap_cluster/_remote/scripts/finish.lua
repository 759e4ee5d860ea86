-- The node waits no longer for an indication. If another node does by now, it is left alone.
local _, _, ticket = pending_of(given.dialogue)
if ticket and ticket ~= given.ticket then
  return
end
if given.ended then
  release(given.dialogue)
else
  withdraw(given.dialogue)
end
