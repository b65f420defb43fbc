"""Bring a database's tables up to this release."""

from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from gateway.errors import SetupError
from gateway.storage.database import Database

if TYPE_CHECKING:
    from alembic.config import Config

MIGRATIONS = Path(__file__).with_name("migrations")
# Alembic's default name would clash with an application that shares the database.
VERSION_TABLE = "gateway_version"
# Known from the file names, so that a database which is up to date never loads Alembic.
REVISIONS = sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


async def migrate(database: Database) -> None:
    revision = await stored_revision(database)
    if revision is not None and revision not in REVISIONS:
        raise SetupError(
            f"{database.location} was written by a newer release (storage format {revision}; this"
            f" release knows up to {REVISIONS[-1]}). Upgrade the gateway to open it"
        )
    if revision != REVISIONS[-1]:
        try:
            await database.alter(_upgrade)
        except DBAPIError as error:
            reason = str(error.orig).splitlines()[0]
            raise SetupError(f"cannot migrate {database.location}: {reason}") from error


async def stored_revision(database: Database) -> str | None:
    if not await database.has_table(VERSION_TABLE):
        return None
    rows = await database.fetch(f"SELECT version_num FROM {VERSION_TABLE}", [])
    return str(rows[0][0]) if rows else None


def alembic_config(connection: Connection) -> "Config":
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    config.set_main_option("file_template", "%%(rev)s_%%(slug)s")
    return config


def _upgrade(connection: Connection) -> None:
    from alembic import command

    command.upgrade(alembic_config(connection), "head")
