"""Open the database that the settings name."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from gateway.settings import Settings
from gateway.storage.backfill import backfill
from gateway.storage.database import Database
from gateway.storage.migrate import migrate
from gateway.storage.postgres import Postgres
from gateway.storage.sqlite import Sqlite


@asynccontextmanager
async def open_database(settings: Settings) -> AsyncIterator[Database]:
    database = (Sqlite if settings.database_url.startswith("sqlite") else Postgres)(settings)
    await database.open()
    try:
        await migrate(database)
        await backfill(database)
        yield database
    finally:
        await database.close()
