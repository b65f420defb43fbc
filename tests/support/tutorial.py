"""The commands of docs/tutorial.md, run in one shell and checked against the printed results."""

import json
import os
import re
import socket
from unittest.mock import ANY

from tests.support.tools import ROOT, npm_install, require, run

STEP = re.compile(r"```sh\n(.*?)```(?:\n\n```(json|text)\n(.*?)```)?", re.DOTALL)
END_OF_STEP = "-- end of step --"


def _without_npm_install(commands, folder):
    """The packages are linked from `tests/clients`, which must pin the same major versions."""
    clients = npm_install(ROOT / "tests" / "clients")
    pinned = json.loads((clients / "package.json").read_text())["dependencies"]
    (line,) = re.findall(r"^npm install --save-dev .*\n", commands, re.MULTILINE)
    for name, _, major in (package.rpartition("@") for package in line.split()[3:]):
        assert pinned[name].startswith(f"{major}.")
    (folder / "node_modules").symlink_to(clients / "node_modules")
    return commands.replace(line, "")


def _parsed(text):
    def with_wildcards(pairs):
        return {key: ANY if value == "…" else value for key, value in pairs}

    return json.loads(text, object_pairs_hook=with_wildcards)


def follow_the_tutorial(programs, folder):
    """`programs` is the `bin` folder of the environment in which the gateway is installed."""
    require("curl"), require("jq")
    page = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    steps = STEP.findall(page[page.index("\n## 1.") :])
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    commands = "".join(f"{step}echo '{END_OF_STEP}'\n" for step, _, _ in steps)
    script = "set -eo pipefail; trap 'jobs -p | xargs -r kill' EXIT\n" + commands
    path = f"{programs}{os.pathsep}{os.environ['PATH']}"
    printed = run(
        require("bash"),
        "-c",
        _without_npm_install(script, folder).replace("8000", port),
        cwd=folder,
        env=os.environ | {"PATH": path, "PYTHONPATH": "", "no_proxy": "127.0.0.1"},
    )
    *outputs, _ = printed.split(END_OF_STEP)
    assert sum(bool(expected) for _, _, expected in steps) > 5
    for (step, language, expected), output in zip(steps, outputs, strict=True):
        if language == "json":
            assert json.loads(output) == _parsed(expected), step
        elif expected:
            assert output.strip() == expected.strip(), step
