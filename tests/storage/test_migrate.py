import stat

from alembic import command

from gateway.storage.migrate import REVISIONS, alembic_config
from tests.support.clients import at_once
from tests.support.databases import sql, sqlite_path
from tests.support.processes import gateway_command


def test_the_migrations_produce_the_tables_that_the_models_describe(gateway):
    gateway.run(gateway.backend.database.alter, lambda link: command.check(alembic_config(link)))


def test_processes_that_start_together_migrate_once(blank_database_url):
    results = at_once(lambda _: gateway_command(blank_database_url, "migrate"), range(3))
    assert [result.returncode for result in results] == [0, 0, 0], results
    assert sql(blank_database_url, "SELECT count(*) FROM installation") == [(1,)]
    assert sql(blank_database_url, "SELECT * FROM gateway_version") == [(REVISIONS[-1],)]


def test_a_database_from_a_newer_release_is_refused(database_url):
    sql(database_url, "UPDATE gateway_version SET version_num = '9999'")
    result = gateway_command(database_url, "serve", "--port", "0")
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1
    assert "written by a newer release" in line


def test_a_failed_migration_leaves_nothing_behind(blank_database_url):
    sql(blank_database_url, "CREATE TABLE installation (theirs integer)")
    (line,) = gateway_command(blank_database_url, "migrate").stderr.splitlines()
    assert "cannot migrate" in line and "already exists" in line
    sql(blank_database_url, "DROP TABLE installation")
    assert gateway_command(blank_database_url, "migrate").returncode == 0


def test_a_new_sqlite_file_is_private_and_in_wal_mode(tmp_path):
    url = f"sqlite:///{tmp_path}/new.db"
    assert gateway_command(url, "migrate").returncode == 0
    assert stat.S_IMODE(sqlite_path(url).stat().st_mode) == 0o600
    assert sql(url, "PRAGMA journal_mode") == [("wal",)]
