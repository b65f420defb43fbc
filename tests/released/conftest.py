import pytest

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
def command(run_command):
    """Gives the standard output of a command that must succeed."""

    def run(url, *arguments):
        ran = run_command(*arguments, url=url)
        assert ran.code == 0, ran.output
        return ran.stdout

    return run
