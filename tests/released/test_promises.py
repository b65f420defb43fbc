import asyncio
import gzip
import json

import asyncpg
import pytest

from gateway.storage.migrate import REVISIONS
from tests.released import storage, surface
from tests.support.clients import Api, running_gateway
from tests.support.databases import sql, sqlite_path


def test_nothing_that_was_released_is_gone_or_changed():
    assert surface.breaks(surface.NAMES.read_text(), surface.SCHEMA.read_text()) == []


def test_what_is_new_is_recorded():
    assert set(surface.NAMES.read_text().splitlines()) == surface.names(), "run `make schema`"
    assert surface.SCHEMA.read_text() == surface.bare_schema(), "run `make schema`"


def test_a_break_would_be_seen():
    wider = surface.SCHEMA.read_text() + "extend type Customer { neverThere: String }"
    flag, field = surface.breaks("flag gateway serve --socket VALUE", wider)
    assert "--socket" in flag and "neverThere" in field


def holds(now, then):
    """Whether all of `then` is there. A later release may add fields."""
    if isinstance(then, dict):
        return isinstance(now, dict) and all(
            name in now and holds(now[name], then[name]) for name in then
        )
    if isinstance(then, list):
        return isinstance(now, list) and len(now) == len(then) and all(map(holds, now, then))
    return now == then


async def run_script(url, script):
    connection = await asyncpg.connect(url)
    await connection.execute(script)
    await connection.close()


@pytest.mark.parametrize("revision", REVISIONS)
def test_a_released_database_opens_whole(blank_database_url, clock, revision):
    url, folder = blank_database_url, storage.HERE / revision
    assert folder.exists(), "run `make release`"
    kind = "sqlite" if url.startswith("sqlite") else "postgresql"
    dump = gzip.decompress((folder / f"{kind}.dump.gz").read_bytes())
    then = json.loads(gzip.decompress((folder / f"{kind}.json.gz").read_bytes()))
    assert then["migrations"].items() <= storage.migration_digests().items(), (
        "a released migration was edited"
    )
    if kind == "sqlite":
        sqlite_path(url).write_bytes(dump)
    else:
        asyncio.run(run_script(url, dump.decode()))

    assert holds(storage.exported(url), then["export"])
    assert {
        table: sql(url, f"SELECT count(*) FROM {table}")[0][0] for table in then["rows"]
    } == then["rows"]
    with running_gateway(url, clock, max_aliases=2000) as gateway:
        api, (arguments, id) = Api(gateway.http, then["key"]), then["retried"]
        for document, answer in then["answers"].items():
            assert api(document) == answer
        assert api.write("customerCreate", **arguments) == {"id": id}
        assert Api(gateway.http, then["token"]).query("viewer", "id") == {"id": id}
