import gc

import pytest
from typer.testing import CliRunner

from gateway.cli import common
from gateway.cli.main import app
from tests.released import dumps
from tests.released.folders import FOLDERS, stored


@pytest.fixture(params=FOLDERS, ids=lambda folder: folder.name)
def folder(request):
    return request.param


@pytest.fixture
def files(folder, blank_database_url):
    """What the release made with the kind of database under test."""
    return folder / dumps.kind_of(blank_database_url)


@pytest.fixture
def released_url(files, blank_database_url):
    """The database that `files` came from."""
    dumps.load(blank_database_url, stored(files, "database.dump"))
    return blank_database_url


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs `gateway` in this process, since starting one for each command takes too long."""
    monkeypatch.chdir(tmp_path)
    thresholds = gc.get_threshold()

    def run(url, *arguments):
        monkeypatch.setenv("GATEWAY_DATABASE_URL", url)
        common.settings.cache_clear()
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    yield run
    common.settings.cache_clear()
    gc.unfreeze()  # an import tunes the collector for a process of its own
    gc.set_threshold(*thresholds)
