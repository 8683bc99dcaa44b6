psql -qX "$DATABASE_URL" -c "create table items (id serial, name text); insert into items (name) values ('stored')"
