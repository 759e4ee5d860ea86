#!/bin/sh
# Starts Redis as `primary`, `replica` or `sentinel`, in the working directory.
# The configuration is written once: from then on Sentinel records each failover in it.
set -eu
umask 077

server() {
    cat <<END
requirepass "$STORE_PASSWORD"
masterauth "$STORE_PASSWORD"
maxmemory-policy noeviction
save ""
appendonly no
END
}

configuration() {
    case $1 in
    primary) server ;;
    replica) server && echo "replicaof $PRIMARY" ;;
    sentinel)
        cat <<END
requirepass "$STORE_PASSWORD"
sentinel monitor tcap $PRIMARY 2
sentinel auth-pass tcap "$STORE_PASSWORD"
sentinel down-after-milliseconds tcap 1000
sentinel failover-timeout tcap 10000
END
        ;;
    esac
}

role=$1
shift
[ -f redis.conf ] || configuration "$role" >redis.conf
[ "$role" != sentinel ] || set -- --sentinel "$@"
exec redis-server ./redis.conf "$@"
