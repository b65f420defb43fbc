import gc
import json
from dataclasses import dataclass
from datetime import UTC, datetime

import pytest
from typer.testing import CliRunner

from gateway.cli import common
from gateway.cli.main import app
from gateway.errors import GatewayError, SetupError


@dataclass
class Ran:
    code: int
    output: str


@pytest.fixture
def command(database_url, tmp_path, monkeypatch):
    """Runs `gateway` in this process, in a folder of its own, on the `api` fixture's database."""
    monkeypatch.chdir(tmp_path)
    thresholds = gc.get_threshold()

    def run(*arguments, url=database_url, **settings):
        for name, value in {"database_url": url, **settings}.items():
            monkeypatch.setenv(f"GATEWAY_{name.upper()}", str(value))
        common.settings.cache_clear()
        try:
            result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        except (SetupError, GatewayError) as error:
            return Ran(1, str(error))
        return Ran(result.exit_code, result.output)

    yield run
    gc.unfreeze()
    gc.set_threshold(*thresholds)


@pytest.fixture
def load(command, tmp_path):
    """Imports text, bytes, or objects as JSON Lines, and gives the output."""

    def run(content, *options, name="people.csv", code=0, **settings):
        if not isinstance(content, str | bytes):
            content, name = "".join(json.dumps(each) + "\n" for each in content), "people.jsonl"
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


@pytest.fixture
def clock(clock):
    clock.now = datetime.now(UTC)  # commands go by the real one
    return clock
