"""The `gateway` command as users run it."""

import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import httpx2

from tests.support.clients import Api

COMMAND = [sys.executable, "-m", "gateway"]


def environment(url, **settings):
    chosen = {"database_url": url, **settings}
    return os.environ | {f"GATEWAY_{name.upper()}": str(value) for name, value in chosen.items()}


def gateway_command(url, *arguments, **settings):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        env=environment(url, **settings),
        capture_output=True,
        text=True,
        timeout=120,
    )


def create_key(url, *options):
    created = gateway_command(url, "keys", "create", "tests", *options)
    assert created.returncode == 0, created.stderr
    return created.stdout.strip()


class Server:
    def __init__(self, process, http):
        self.process = process
        self.http = http
        self.url = str(http.base_url.join("/graphql"))

    def api(self, credential=None):
        return Api(self.http, credential)


@contextmanager
def running_server(url, *arguments, command=COMMAND, cwd=None, stderr=None, **settings):
    """`gateway serve`, or the given subcommand, on a free loopback port."""
    arguments = [*map(str, arguments or ["serve"])]
    if "--port" not in arguments:
        arguments += ["--port", "0"]
    with subprocess.Popen(
        [*command, *arguments],
        env=environment(url, **{"log_requests": False} | settings),
        cwd=cwd,
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
    ) as process:
        try:
            announced = re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())
            assert announced, "the server did not start"
            with httpx2.Client(base_url=announced[0], timeout=60, trust_env=False) as http:
                # The socket is listening already, so this waits for the application.
                assert http.get("/healthz").status_code == 200
                yield Server(process, http)
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()


def eventually(check, seconds=20):
    """The first true value of `check()`."""
    deadline = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.03)
    return value


def peak_megabytes(pid, figure="VmHWM"):
    """0 for a process that has ended."""
    found = re.search(rf"{figure}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) / 1e3 if found else 0
