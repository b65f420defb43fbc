"""A small database of each kind, as a release wrote it. `make release` stores a new format's."""

import gzip
import hashlib
import json
from pathlib import Path
from tempfile import TemporaryDirectory

from gateway.storage.discovery import every_table
from gateway.storage.migrate import MIGRATIONS, REVISIONS
from gateway.writes.kinds import node_tables
from tests.support.clients import Clock, running_gateway
from tests.support.cluster import Cluster
from tests.support.databases import sql, sqlite_path
from tests.support.documents import every_field_of_nodes
from tests.support.processes import gateway_command
from tests.support.sample_records import add_sample_records
from tests.support.tools import run

HERE = Path(__file__).parent


def migration_digests():
    return {
        path.name: hashlib.sha256(path.read_text("utf-8").encode()).hexdigest()
        for path in sorted((MIGRATIONS / "versions").glob("[0-9]*.py"))
    }


def exported(url):
    done = gateway_command(url, "export", "-")
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def _fill(url, folder):
    """Returns a key, and what to ask and expect in every later release."""
    (folder / "in.csv").write_text("name\nImported\n")
    assert gateway_command(url, "import", folder / "in.csv").returncode == 0
    clock = Clock()
    with running_gateway(url, clock, max_aliases=2000) as gateway:
        api = gateway.api()
        add_sample_records(api)
        endpoint = api.write("webhookEndpointCreate", url="https://example.com/hooks")["id"]
        api.write("webhookEndpointUpdate", id=endpoint, input={"enabled": False})
        retried = {"input": {"name": "Retried"}, "idempotencyKey": "once"}
        id = api.write("customerCreate", **retried)["id"]
        gateway.run_tasks()
        cases = every_field_of_nodes()
        ids = [
            id
            for model in node_tables()
            for (id,) in sql(url, f"SELECT id FROM {model.__tablename__}")
        ]
        cursor = api.query("events", "pageInfo { endCursor }")["pageInfo"]["endCursor"]
        documents = [
            f"{{ nodes(ids: {json.dumps(ids)}) {{ {cases} }} }}",
            f'{{ events(after: "{cursor}") {{ nodes {{ id }} }} }}',
            '{ customers(query: "Retri") { totalCount } }',
        ]
        return {
            "key": api.credential,
            "token": api.token(id).credential,
            "retried": [retried, id],
            "answers": {document: api(document) for document in documents},
            "rows": {
                model.__tablename__: sql(url, f"SELECT count(*) FROM {model.__tablename__}")[0][0]
                for model in every_table()
            },
            "export": exported(url),
            "migrations": migration_digests(),
        }


def _store(folder, kind, dump, facts):
    (folder / f"{kind}.dump.gz").write_bytes(gzip.compress(dump))
    (folder / f"{kind}.json.gz").write_bytes(gzip.compress(json.dumps(facts).encode()))


if __name__ == "__main__":
    folder = HERE / REVISIONS[-1]
    folder.mkdir()  # a format that is stored already is never written again
    with TemporaryDirectory() as scratch, Cluster() as cluster:
        url = f"sqlite:///{scratch}/gateway.db"
        facts = _fill(url, Path(scratch))
        sql(url, "VACUUM")
        _store(folder, "sqlite", sqlite_path(url).read_bytes(), facts)
        facts = _fill(cluster.url, Path(scratch))
        dump = run(cluster.bin / "pg_dump", "--no-owner", "--inserts", cluster.url)
        # Commands of psql, and a setting that older servers lack.
        lines = [
            line
            for line in dump.splitlines()
            if not line.startswith(("\\", "SET transaction_timeout"))
        ]
        _store(folder, "postgresql", "\n".join(lines).encode(), facts)
