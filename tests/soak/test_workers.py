import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from gateway.web.workers import HUNG_SECONDS
from tests.soak.trials import length
from tests.support.cluster import Cluster
from tests.support.processes import environment, eventually, running_server

SERVE = ("serve", "--workers", "2", "--port", "0")


def workers(parent):
    children = Path(f"/proc/{parent.pid}/task/{parent.pid}/children").read_text().split()
    return {int(pid) for pid in children if b"spawn_main" in process_file(pid, "cmdline")}


def process_file(pid, name):
    with suppress(OSError):
        return Path(f"/proc/{pid}/{name}").read_bytes()
    return b""


def send(pids, number):
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, number)


def messages(log):
    """Fails on a line that is not JSON, such as a traceback's."""
    return "\n".join(json.loads(line)["message"] for line in log.read_text().split("\n")[:-1])


def answered_without(port, paused):
    """Whether a worker other than the paused one answers."""
    send([paused], signal.SIGSTOP)
    try:
        with socket.create_connection(("127.0.0.1", port), 60) as connection:
            connection.sendall(b"GET /readyz HTTP/1.1\r\n\r\n")
            return connection.recv(4096).startswith(b"HTTP/1.1 200")
    finally:
        send([paused], signal.SIGCONT)


def test_starved_workers_start_a_frozen_one_is_replaced_and_orphans_exit(sqlite_url, tmp_path):
    log, pids = tmp_path / "log", set()
    program = (
        "from gateway.cli.main import main; from gateway.web import workers;"
        f" workers.HUNG_SECONDS = {length(HUNG_SECONDS, 1)}; main()"
    )
    command = [sys.executable, "-c", program, *SERVE]
    options = {"env": environment(sqlite_url), "stdout": subprocess.PIPE, "text": True}
    with log.open("w") as stderr, subprocess.Popen(command, stderr=stderr, **options) as parent:
        try:
            port = int(re.search(r":(\d+)/", parent.stdout.readline())[1])
            pids = eventually(lambda: len(found := workers(parent)) == 2 and found)
            # uvicorn would wait 5 s. At full length, the two then share a quarter of a CPU.
            for pause in [6] + [0.35] * length(150, 0):
                send(pids, signal.SIGSTOP)
                time.sleep(pause)
                send(pids, signal.SIGCONT)
                time.sleep(0.05)
            frozen, other = pids
            assert answered_without(port, other)
            assert workers(parent) == pids

            time.sleep(1.2)  # for two of the parent's pings, which tell it that a worker started
            send([frozen], signal.SIGSTOP)
            pids |= eventually(lambda: workers(parent) - pids, seconds=60)
            assert f"Worker {frozen} has not answered" in messages(log)

            parent.kill()
            eventually(lambda: not any(process_file(pid, "cmdline") for pid in pids))
            socket.create_server(("127.0.0.1", port)).close()
        finally:
            parent.kill()
            send([pid for pid in pids if process_file(pid, "cmdline")], signal.SIGKILL)


def test_a_worker_that_dies_while_the_database_is_down_comes_back_with_it(tmp_path):
    log = tmp_path / "log"
    with (
        Cluster() as cluster,
        log.open("w") as stderr,
        running_server(cluster.url, *SERVE, stderr=stderr) as server,
    ):
        port = server.http.base_url.port
        kept, killed = workers(server.process)
        assert answered_without(port, killed) and answered_without(port, kept)
        cluster.stop()
        send([killed], signal.SIGKILL)
        failures = length(6, 1)
        eventually(lambda: messages(log).count("exited with code 3") >= failures, seconds=120)
        assert f"Worker {killed} was ended by signal 9" in messages(log)
        assert "Cannot start: cannot connect" in messages(log)
        assert server.http.get("/healthz").status_code == 200
        cluster.start()
        assert answered_without(port, kept)
        assert kept in workers(server.process)
    assert server.process.returncode == 0
