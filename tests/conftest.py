import gc
import os
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial

import hypothesis
import pytest
from typer.testing import CliRunner

from gateway.cli import common
from gateway.cli.main import app
from gateway.errors import GatewayError, SetupError
from tests.support.clients import Clock, running_gateway
from tests.support.databases import KINDS, PostgresDatabases, SqliteDatabases, postgres_server
from tests.support.shop import Shop
from tests.support.stripe_objects import json_lines

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")

for name in [name for name in os.environ if name.startswith("GATEWAY_")]:
    del os.environ[name]


@pytest.fixture(scope="session")
def sqlite_databases(tmp_path_factory):
    databases = SqliteDatabases(tmp_path_factory.mktemp("sqlite"))
    yield databases
    databases.close()


@pytest.fixture(scope="session")
def postgresql_databases():
    with postgres_server() as url:
        databases = PostgresDatabases(url)
        yield databases
        databases.close()


@pytest.fixture(params=KINDS)
def databases(request):
    return request.getfixturevalue(f"{request.param}_databases")


@pytest.fixture
def database_url(databases):
    """An empty database with the tables in place; a test that uses it runs on both kinds."""
    url = databases.create()
    yield url
    databases.drop(url)


@pytest.fixture
def blank_database_url(databases):
    url = databases.create(migrated=False)
    yield url
    databases.drop(url)


@pytest.fixture
def sqlite_url(sqlite_databases):
    """For tests in which the kind of database plays no part."""
    url = sqlite_databases.create()
    yield url
    sqlite_databases.drop(url)


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def start(database_url, clock):
    """Start a gateway with the given settings. All that one test starts share a database."""
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(
            running_gateway(database_url, clock, **settings)
        )


@pytest.fixture
def gateway(start):
    return start()


@pytest.fixture
def api(gateway):
    """A client with a test-mode admin key."""
    return gateway.api()


@pytest.fixture
def shop(api):
    return Shop(api)


@dataclass
class Ran:
    code: int
    output: str
    stdout: str = ""


@pytest.fixture
def run_command(tmp_path, monkeypatch):
    """Runs `gateway` in this process, in a folder of its own."""
    monkeypatch.chdir(tmp_path)
    thresholds = gc.get_threshold()

    def run(*arguments, url, **settings):
        for name, value in {"database_url": url, **settings}.items():
            monkeypatch.setenv(f"GATEWAY_{name.upper()}", str(value))
        common.settings.cache_clear()
        try:
            result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        except (SetupError, GatewayError) as error:
            return Ran(1, str(error))
        return Ran(result.exit_code, result.output, result.stdout)

    yield run
    common.settings.cache_clear()
    gc.unfreeze()  # an import tunes the collector for a process of its own
    gc.set_threshold(*thresholds)


@pytest.fixture
def command(run_command, database_url):
    """The same, on the `api` fixture's database."""
    return partial(run_command, url=database_url)


@pytest.fixture
def load(command, tmp_path):
    """Imports text, bytes, or objects as JSON Lines, and gives the output."""

    def run(content, *options, name="people.csv", code=0, **settings):
        if not isinstance(content, str | bytes):
            content, name = json_lines(content), "people.jsonl"
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        ran = command("import", name, *options, **settings)
        assert ran.code == code, ran.output
        return ran.output

    return run


@pytest.fixture
def everyone(api):
    """One field, or several, of each customer, in order of arrival."""

    def read(selection):
        nodes = api.query("customers", f"nodes {{ {selection} }}", first=100, sort="UPDATED_ASC")[
            "nodes"
        ]
        return [node if len(node) > 1 else next(iter(node.values())) for node in nodes]

    return read


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("TEST_FORBID_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"Nothing may be skipped here: {report.longrepr[2]}"
    return report
