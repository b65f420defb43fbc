import os
import shutil
from pathlib import Path

import pytest

from tests.support.processes import create_key, running_server
from tests.support.tools import npm_install, run


@pytest.fixture
def node(database_url, tmp_path):
    """Run a Node program in a copy of this folder, with GRAPHQL_URL and API_KEY of a server."""
    here = npm_install(Path(__file__).parent)
    shutil.copytree(
        here, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("node_modules")
    )
    (tmp_path / "node_modules").symlink_to(here / "node_modules")
    path = f"{here / 'node_modules' / '.bin'}{os.pathsep}{os.environ['PATH']}"
    with running_server(database_url) as server:
        known = {"GRAPHQL_URL": server.url, "API_KEY": create_key(database_url), "PATH": path}
        yield lambda *command, folder="": run(
            *command, cwd=tmp_path / folder, env=os.environ | known
        )
