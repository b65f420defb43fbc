"""A real server of an earlier release, which runs on while this one backs up and migrates."""

import pytest

from gateway.storage.discovery import every_table
from tests.support.databases import migrate, sql
from tests.support.processes import COMMAND, environment, eventually, running_server
from tests.support.receivers import receiver
from tests.support.releases import FIRST_RELEASE, release_source
from tests.support.tools import run

REGISTER = "mutation($url: String!) { webhookEndpointCreate(url: $url) { secret } }"
WRITES = (
    'customerCreate(input: {name: "Late", balance: 5, metadata: {a: "b"}})',
    'customerUpdate(id: "cus_ada", input: {email: "late@example.com"})',
    'customerErase(id: "cus_ada")',
    'customerTokenCreate(id: "cus_ada")',
)


@pytest.fixture(scope="module", params=[FIRST_RELEASE, "778902a"])
def source(request, tmp_path_factory):
    return release_source(request.param, tmp_path_factory.mktemp("release"))


def every_row(url):
    return [sql(url, f"SELECT * FROM {model.__tablename__}") for model in every_table()]


def test_it_restores_our_backup_and_after_the_migration_only_reads(
    source, blank_database_url, command, tmp_path
):
    url, log = blank_database_url, tmp_path / "old.log"

    def old_command(url, *arguments):
        return run(*COMMAND, *arguments, env=environment(url), cwd=source).strip()

    def failed_tasks():
        return log.read_text().count("background task")

    key = old_command(url, "keys", "create", "tests")
    with (
        receiver() as hooks,
        log.open("w") as stderr,
        running_server(url, cwd=source, stderr=stderr, webhook_allowed_hosts="127.0.0.1") as old,
    ):
        api = old.api(key)
        api(REGISTER, url=hooks.url)
        api.write("customerCreate", id="cus_ada", input={"name": "Ada", "metadata": {"a": "b"}})
        eventually(lambda: sql(url, "SELECT status FROM webhook_deliveries") == [("SUCCEEDED",)])

        revision = sql(url, "SELECT * FROM gateway_version")
        command(url, "backup", "backup.db")
        assert sql(url, "SELECT * FROM gateway_version") == revision

        migrate(url)
        (tmp_path / "new.csv").write_text("name,email\nGrace,grace@example.com\n")
        command(url, "import", "new.csv", "--webhooks")
        before = every_row(url)
        refusal = "INTERNAL_SERVER_ERROR" if url.startswith("sqlite") else "UNAVAILABLE"
        for write in WRITES:
            assert api.error(f"mutation {{ {write} {{ userErrors {{ code }} }} }}")[0] == refusal
        assert sorted(api.names()) == ["Ada", "Grace"]
        eventually(failed_tasks)
        assert every_row(url) == before
        assert len(hooks.requests) == 1

    restored = f"sqlite:///{tmp_path}/restored.db"
    old_command(restored, "restore", tmp_path / "backup.db")
    assert sql(restored, "SELECT name, metadata FROM customers") == [("Ada", '{"a":"b"}')]


def test_one_of_format_0005_goes_on_writing(blank_database_url, tmp_path):
    url, source = blank_database_url, release_source("1b035af", tmp_path)
    key = run(*COMMAND, "keys", "create", "tests", env=environment(url), cwd=source).strip()
    with running_server(url, cwd=source) as old:
        api = old.api(key)
        id = api.create(name="Ada")
        migrate(url)
        assert api.update(id, "name", name="Ada King") == {"name": "Ada King"}
