"""The package works when it is installed somewhere else, with its own dependencies only."""

import re
import shutil
import sys
import tomllib

import pytest

from tests.support.processes import running_server
from tests.support.tools import ROOT, require, run
from tests.support.tutorial import follow_the_tutorial


def test_the_docker_image_installs_every_extra_that_a_setting_may_need():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    (installed,) = re.findall(r'"\.\[(.*)\]"', (ROOT / "docker" / "Dockerfile").read_text())
    assert project["optional-dependencies"].keys() - set(installed.split(",")) == {"dev"}


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_gateway_serves_graphiql_and_the_tutorial_runs(tmp_path, source):
    checkout, home = tmp_path / "checkout", tmp_path / "home"
    shutil.copytree(ROOT / "gateway", checkout / "gateway")
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, checkout)
    run(sys.executable, "-m", "venv", home)
    pip = home / "bin" / "pip"
    if source == "wheel":
        run(pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, checkout)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        git = [
            require("git"),
            "-C",
            checkout,
            "-c",
            "user.name=t",
            "-c",
            "user.email=t@example.com",
        ]
        for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "All"]):
            run(*git, *step)
        requirement = f"git+{checkout.as_uri()}"
    run(pip, "install", "--no-compile", "--constraint", ROOT / "constraints.txt", requirement)
    shutil.rmtree(checkout)
    assert not re.search(r"(?im)^(django|flask|fastapi)==", run(pip, "freeze"))

    installed = {"command": [home / "bin" / "gateway"], "cwd": home}
    with running_server("sqlite:///gateway.db", "dev", **installed) as server:
        page = server.http.get("/graphql", headers={"accept": "text/html"}).text
        assets = re.findall(r'"(graphiql/[^"]+)"', page)
        assert [server.http.get(f"/{asset}").status_code for asset in assets] == [200] * len(assets)
        assert assets and server.http.get("/graphiql/setup.json").json()["examples"]

    (tmp_path / "tutorial").mkdir()
    follow_the_tutorial(home / "bin", tmp_path / "tutorial")
