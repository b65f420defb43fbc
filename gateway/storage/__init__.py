"""Tables, migrations and statements: the only code that knows SQLite from PostgreSQL."""
