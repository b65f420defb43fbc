"""Whole databases as bytes, saved and loaded without the gateway's help."""

import asyncio

import asyncpg

from tests.support.databases import sql, sqlite_path
from tests.support.tools import run


def kind_of(url):
    return "sqlite" if url.startswith("sqlite") else "postgresql"


def dump(url, cluster):
    if kind_of(url) == "sqlite":
        sql(url, "VACUUM")
        return sqlite_path(url).read_bytes()
    script = run(cluster.bin / "pg_dump", "--no-owner", "--inserts", url)
    # Commands of psql, and a setting that older servers lack.
    left_out = ("\\", "SET transaction_timeout")
    return "\n".join(line for line in script.splitlines() if not line.startswith(left_out)).encode()


def load(url, content):
    async def run_script():
        connection = await asyncpg.connect(url)
        await connection.execute(content.decode())
        await connection.close()

    if kind_of(url) == "sqlite":
        sqlite_path(url).write_bytes(content)
    else:
        asyncio.run(run_script())
