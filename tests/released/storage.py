"""A small database of each kind, as a release wrote it. `make release` stores a new format's."""

import hashlib
import json
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from gateway.storage.discovery import every_table
from gateway.storage.migrate import MIGRATIONS, REVISIONS
from gateway.writes.kinds import node_tables
from tests.released import dumps
from tests.released.folders import HERE, store
from tests.released.promises import store_promises
from tests.support.clients import Clock, running_gateway
from tests.support.cluster import Cluster
from tests.support.databases import sql
from tests.support.documents import every_field_of_nodes
from tests.support.processes import gateway_command
from tests.support.sample_records import add_sample_records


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


def _store_database(folder, url, scratch, cluster):
    kind, facts = dumps.kind_of(url), _fill(url, scratch)
    store(folder, f"{kind}.json", json.dumps(facts).encode())
    store(folder, f"{kind}.dump", dumps.dump(url, cluster))


if __name__ == "__main__":
    folder = HERE / REVISIONS[-1]
    if folder.exists():
        sys.exit(f"Format {folder.name} is stored already, and is never written again.")
    with TemporaryDirectory() as scratch, Cluster() as cluster:
        # A failure must not leave half a folder, which would count as stored.
        draft = Path(scratch) / folder.name
        for url in (f"sqlite:///{scratch}/gateway.db", cluster.url):
            _store_database(draft, url, Path(scratch), cluster)
        store_promises(draft, cluster)
        shutil.move(draft, folder)
