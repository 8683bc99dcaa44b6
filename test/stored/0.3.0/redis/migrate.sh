redis-cli -u "$REDIS_URL" set item stored
