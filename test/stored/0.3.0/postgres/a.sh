psql -qXAt "$DATABASE_URL" -c "select * from items" -c "insert into items (name) values ('written')" >> seen.log
