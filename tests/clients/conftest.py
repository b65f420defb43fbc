import os
import re
import shutil
from functools import partial
from pathlib import Path

import pytest

from tests.support.processes import create_key, running_server
from tests.support.tools import ROOT, npm_install, run


@pytest.fixture
def program(tmp_path):
    """Run a Node program in a copy of this folder, whose `guide` has the manual's modules."""
    here = npm_install(Path(__file__).parent)
    shutil.copytree(
        here, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("node_modules")
    )
    (tmp_path / "node_modules").symlink_to(here / "node_modules")
    (tmp_path / "guide").mkdir()
    for page in ("frontend.md", "documents.md"):
        text = (ROOT / "docs" / page).read_text("utf-8")
        for name, code in re.findall(r"```js\n// (\w+\.js)\n(.*?)```", text, re.DOTALL):
            (tmp_path / "guide" / name).write_text(code)
    path = f"{here / 'node_modules' / '.bin'}{os.pathsep}{os.environ['PATH']}"
    return lambda *command, folder="", **variables: run(
        *command, cwd=tmp_path / folder, env=os.environ | {"PATH": path} | variables
    )


@pytest.fixture
def node(program, database_url):
    """The same, with GRAPHQL_URL and API_KEY of a server."""
    with running_server(database_url) as server:
        yield partial(program, GRAPHQL_URL=server.url, API_KEY=create_key(database_url))
