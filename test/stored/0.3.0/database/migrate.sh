psql -qX "$DATABASE_URL" -c "create table items (id int)"
