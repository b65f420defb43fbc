"""The pages in docs/examples/admin, started by `make example` and driven in Chromium."""

import os
import re
import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import httpx2
import pytest
from playwright.sync_api import expect

from tests.support.clients import Api
from tests.support.tools import ROOT, browser_page, npm_install, require

expect.set_options(timeout=20_000)

EXAMPLE = Path("docs/examples/admin")
DESKTOP, PHONE = {"width": 1280, "height": 720}, {"width": 320, "height": 640}


@dataclass
class Example:
    origin: str
    api: Api


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """In a copy, so that nothing compiled earlier can stand in for the compiler."""
    source, root = npm_install(ROOT / EXAMPLE), tmp_path_factory.mktemp("example")
    built = shutil.ignore_patterns("node_modules", "__generated__", "account-documents.json")
    shutil.copytree(source, root / EXAMPLE, ignore=built)
    (root / EXAMPLE / "node_modules").symlink_to(source / "node_modules")
    for name in ("schema.graphql", "Makefile"):
        shutil.copy(ROOT / name, root)
    installed = ["--old-file=.venv/.run", f"--old-file={EXAMPLE}/node_modules/.installed"]
    with subprocess.Popen(
        [require("make"), *installed, f"BIN={Path(sys.executable).parent}", "example"],
        cwd=root,
        env=os.environ
        | {"PORT": "0", "ARGS": "--port 0", "MAKEFLAGS": "", "npm_config_update_notifier": "false"},
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,  # to stop its children with it
    ) as process:
        try:
            gateway, origin, _ = (
                _address_after(label, process.stdout)
                for label in ("GraphiQL:", "Back office:", "Account page:")
            )
            with httpx2.Client(base_url=gateway, timeout=60, trust_env=False) as http:
                yield Example(origin, Api(http))
        finally:
            os.killpg(process.pid, signal.SIGTERM)
            process.stdout.read()


def _address_after(label, lines):
    announced = next((line for line in lines if line.startswith(label)), None)
    assert announced, "`make example` did not start"
    return re.search(r"http://127\.0\.0\.1:\d+", announced)[0]


@pytest.fixture
def api(example):
    return example.api


@pytest.fixture
def page():
    with browser_page() as page:
        yield page


@pytest.fixture
def audit(page):
    """Fails for any finding of axe-core, or a sideways scroll, at either width."""
    axe = npm_install(ROOT / "tests" / "clients") / "node_modules" / "axe-core" / "axe.min.js"
    page.add_init_script(path=axe)

    def check():
        for size, scheme in ((PHONE, "dark"), (DESKTOP, "light")):
            page.set_viewport_size(size)
            page.emulate_media(color_scheme=scheme)
            violations = page.evaluate("axe.run({resultTypes: ['violations']})")["violations"]
            assert [(each["id"], each["nodes"][0]["html"]) for each in violations] == []
            assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]

    return check
