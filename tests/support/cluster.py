"""A throwaway PostgreSQL server on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.support.processes import eventually
from tests.support.tools import require


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def _installed_programs():
    """The folder of `initdb` and the rest. Debian keeps it off PATH."""
    newest_first = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    return Path(require("initdb", *newest_first)).resolve().parent


class Cluster:
    """Use as a context manager. Keyword arguments are server settings."""

    def __init__(self, **settings):
        self.bin = _installed_programs()
        self.port = free_port()
        self.url = f"postgresql://postgres@127.0.0.1:{self.port}/postgres"
        self._settings = {"listen_addresses": "127.0.0.1", "port": self.port, **settings}
        # PostgreSQL refuses to run as root.
        self.user = "nobody" if os.geteuid() == 0 else None

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="gateway-postgres-"))
        if self.user:
            shutil.chown(self.folder, self.user)
        self.data = self.folder / "data"
        self._create_data()
        with (self.data / "postgresql.conf").open("a") as configuration:
            for name, value in (self._settings | {"unix_socket_directories": ""}).items():
                print(f"{name} = '{value}'", file=configuration)
        self.start()
        return self

    def __exit__(self, *_):
        if (self.data / "postmaster.pid").exists():
            self.stop("immediate")
        shutil.rmtree(self.folder)

    def start(self):
        self._run("pg_ctl", "start", "--wait", "--log", self.folder / "server.log")

    def stop(self, mode="fast"):
        self._run("pg_ctl", "stop", "--wait", "--mode", mode)

    @contextmanager
    def frozen(self):
        """Its processes get SIGSTOP, so connections stay open and nothing answers."""
        first = int((self.data / "postmaster.pid").read_text().split()[0])
        os.kill(first, signal.SIGSTOP)
        others = list(map(int, Path(f"/proc/{first}/task/{first}/children").read_text().split()))
        try:
            for pid in others:
                os.kill(pid, signal.SIGSTOP)
            yield
        finally:
            for pid in (*others, first):
                os.kill(pid, signal.SIGCONT)

    def _create_data(self):
        self._run("initdb", "--auth=trust", "--encoding=UTF8", "--no-sync", "--username=postgres")

    def _run(self, program, *arguments):
        done = subprocess.run(
            [self.bin / program, "--pgdata", self.data, *arguments],
            user=self.user,
            cwd=self.folder,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr


class Standby(Cluster):
    """A streaming replica of a running cluster."""

    def __init__(self, primary, **settings):
        super().__init__(**settings)
        self._primary = primary

    def _create_data(self):
        options = ("--write-recovery-conf", "--checkpoint=fast", "--no-sync", "--no-manifest")
        self._run("pg_basebackup", "--dbname", self._primary.url, *options)

    def promote(self):
        self._run("pg_ctl", "promote", "--wait")


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def pgbouncer(cluster, **more):
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        settings = Path(folder, "pgbouncer.ini")
        settings.write_text(
            f"[databases]\npostgres = host=127.0.0.1 port={cluster.port} user=postgres\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\ndefault_pool_size = 5\n"
            + "".join(f"{name} = {value}\n" for name, value in more.items())
        )
        with subprocess.Popen(
            [require("pgbouncer"), settings], user=cluster.user, stderr=subprocess.DEVNULL
        ) as process:
            try:
                eventually(lambda: _listens(port))
                yield f"postgresql://postgres@127.0.0.1:{port}/postgres"
            finally:
                process.kill()
