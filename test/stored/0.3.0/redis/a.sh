redis-cli -u "$REDIS_URL" getset item written >> seen.log
