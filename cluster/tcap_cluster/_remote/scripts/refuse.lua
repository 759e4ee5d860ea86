-- Refuses a reply, or a request that no dialogue has taken, with the outcome ARGV[2].
-- Returns 1 if it did.
local first_outcome
if given.entry ~= '' then
  if not remove_request(given.entry) then
    return 0
  end
  -- The copy of a request that has ended its dialogue must not look as if it had failed.
  first_outcome = call('HGET', own .. 'taken:' .. given.worker .. ':' .. given.id, 'outcome')
end
if given.worker ~= '' then
  tell(given.worker, first_outcome or ARGV[2])
end
return first_outcome and 0 or 1
