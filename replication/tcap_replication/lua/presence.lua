-- Count the subscribers of each channel. As a script with a key, this follows a slot that moves.
return redis.call('PUBSUB', 'SHARDNUMSUB', unpack(ARGV))
