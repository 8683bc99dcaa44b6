cp .assure/running/*.json "${NOTICE:-/dev/null}" || true
