"""Node packages and Chromium, for tests with real clients."""

import fcntl
import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def require(program, *more_folders):
    folders = [*os.get_exec_path(), "/usr/sbin", *map(str, more_folders)]
    found = shutil.which(program, path=os.pathsep.join(folders))
    return found or pytest.skip(f"{program} is not installed")


def run(*command, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=600, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def npm_install(folder):
    """Install what the folder's package.json pins, unless that is done. Returns the folder."""
    require("node")
    manifest, installed = folder / "package.json", folder / "node_modules" / ".installed"
    with manifest.open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # test workers share the folder
        if not installed.exists() or installed.read_text() != manifest.read_text():
            run(
                require("npm"),
                "install",
                "--no-package-lock",
                "--no-audit",
                "--no-fund",
                cwd=folder,
            )
            installed.write_text(manifest.read_text())
    return folder


@contextmanager
def browser_page():
    """A headless page. It fails the test if it throws, or asks for anything off loopback."""
    from playwright.sync_api import sync_playwright

    faults = []

    def only_loopback(route):
        if route.request.url.startswith("http://127.0.0.1:"):
            route.continue_()
        else:
            faults.append(f"requested {route.request.url}")
            route.abort()

    def note_blocked(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    chromium = require("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.route("**/*", only_loopback)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", note_blocked)
        yield page
        browser.close()
    assert faults == []
