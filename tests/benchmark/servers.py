"""The servers under test, each pinned to one core, and the load from the other."""

import itertools
import json
import os
import re
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

import httpx2

from tests.benchmark import ceilings
from tests.support.cluster import Cluster
from tests.support.databases import sql
from tests.support.processes import COMMAND, environment, peak_megabytes
from tests.support.releases import FIRST_RELEASE, release_source
from tests.support.tools import npm_install, run

HERE = Path(__file__).parent
SERVER_CORE, LOAD_CORE = sorted(os.sched_getaffinity(0))[:2]
_runs = itertools.count()


@dataclass(frozen=True)
class Target:
    program: str  # gateway, reference, postgraphile, mercurius, or the database alone
    database: str = "postgresql"
    large: bool = False

    @property
    def data(self):
        """Targets share a database if this is equal."""
        return self.database, self.large


@dataclass
class Server:
    pid: int
    url: str
    key: str
    program: str = "gateway"

    def ask(self, body):
        headers = {"authorization": f"Bearer {self.key}"}
        reply = httpx2.post(
            self.url, json=body, headers=headers, timeout=60, trust_env=False
        ).json()
        assert "errors" not in reply, reply
        return reply["data"]

    def measure(self, bodies, seconds, connections=16):
        """Requests a second, and the median and the 99th percentile in milliseconds."""
        with tempfile.NamedTemporaryFile("w") as file:
            file.writelines(json.dumps(body) + "\n" for body in bodies)
            file.flush()
            printed = run(
                *(
                    "taskset",
                    "-c",
                    LOAD_CORE,
                    "wrk",
                    "-t1",
                    f"-c{connections}",
                    f"-d{seconds}s",
                    "--timeout",
                    30,
                ),
                *(
                    "-H",
                    "content-type: application/json",
                    "-H",
                    f"authorization: Bearer {self.key}",
                ),
                *("-s", HERE / "load.lua", self.url, "--", file.name, f"r{next(_runs)}x"),
            )
        rate, median, p99, failures = map(float, printed.splitlines()[-1].split())
        assert not failures, f"{failures:.0f} requests failed: {bodies[0]}"
        return rate, median, p99

    def peak_megabytes(self):
        return peak_megabytes(self.pid)


class Stage(ExitStack):
    """Starts what is asked for, once, and stops it all on the way out."""

    def __init__(self, small, large):
        super().__init__()
        self.sizes = {False: small, True: large}
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.server = cache(self._start)
        self._urls = {}
        # PostgreSQL inherits this, and so shares the load's core.
        os.sched_setaffinity(0, {LOAD_CORE})
        self.cluster = self.enter_context(Cluster(shared_buffers="2GB", max_wal_size="8GB"))
        os.sched_setaffinity(0, {SERVER_CORE, LOAD_CORE})

    def new_database(self, kind, name):
        if kind == "sqlite":
            return f"sqlite:///{self.folder}/{name}.db"
        sql(self.cluster.url, f"CREATE DATABASE {name}")
        return f"{self.cluster.url.rpartition('/')[0]}/{name}"

    @cached_property
    def first_release(self):
        return release_source(FIRST_RELEASE, self.folder)

    def load(self, targets):
        loaders = []
        for data in {target.data for target in targets}:
            kind, large = data
            url = self._urls[data] = self.new_database(kind, f"data{len(self._urls)}")
            command = [sys.executable, "-m", "tests.benchmark.data", url, str(self.sizes[large])]
            loaders.append(subprocess.Popen(command))
        assert not any([loader.wait() for loader in loaders])  # noqa: C419

    def measure_alone(self, target, seconds):
        url = self._urls[target.data]
        if target.database == "sqlite":
            return ceilings.creates_on_sqlite(url, seconds)
        pgbench = ["taskset", "-c", LOAD_CORE, self.cluster.bin / "pgbench"]
        return ceilings.updates_on_postgresql(pgbench, url, self.sizes[False], seconds)

    def _start(self, target):
        url = self._urls[target.data]
        if target.program in ("gateway", "reference"):
            settings = {"executor": "reference"} if target.program == "reference" else {}
            return self.gateway(url, **settings)
        peers = npm_install(HERE / "peers")
        if target.program == "postgraphile":
            run(
                self.cluster.bin / "psql",
                url,
                "-v",
                "ON_ERROR_STOP=1",
                "-f",
                peers / "postgraphile.sql",
            )
        variables = {"DATABASE_URL": url, "NODE_ENV": "production", "GRAPHILE_ENV": "production"}
        command = [peers / "node_modules/.bin/node", peers / f"{target.program}.js"]
        server = self._spawn(command, os.environ | variables, "unused")
        return replace(server, program=target.program)

    def gateway(self, url, cwd=None, **settings):
        variables = environment(url, **settings)
        key = run(*COMMAND, "keys", "create", "benchmark", env=variables, cwd=cwd).strip()
        return self._spawn([*COMMAND, "serve", "--port", "0"], variables, key, cwd)

    def _spawn(self, command, variables, key, cwd=None):
        process = self.enter_context(
            subprocess.Popen(
                ["taskset", "-c", str(SERVER_CORE), *command],
                env=variables,
                cwd=cwd,
                stdout=subprocess.PIPE,
                stderr=self.enter_context((self.folder / "servers.log").open("a")),
                text=True,
            )
        )
        self.callback(process.terminate)
        address = re.search(r"http://[\d.:]+", process.stdout.readline())
        assert address, (self.folder / "servers.log").read_text()[-3000:]
        return Server(process.pid, f"{address[0]}/graphql", key)
