-- Tells the worker the outcome (ARGV[2]) of a request that a dialogue has taken, once.
local taken = own .. 'taken:' .. given.worker .. ':' .. given.id
if call('HSETNX', taken, 'outcome', ARGV[2]) == 1 then
  tell(given.worker, ARGV[2])
end
call('PEXPIRE', taken, given.remember_ms)
if given.ended then
  release(given.dialogue)
end
