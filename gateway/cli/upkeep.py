"""Commands for the schema and the database."""

import sys
from typing import TYPE_CHECKING

from gateway.cli.common import say, with_backend

if TYPE_CHECKING:
    from gateway.backend import Backend


def schema() -> None:
    """Print the GraphQL schema as SDL. Needs no database."""
    from gateway.api.schema import sdl

    sys.stdout.buffer.write(sdl().encode())


def migrate() -> None:
    """Create the tables, or bring them up to this release. Other commands do so as they start."""
    from gateway.storage.migrate import REVISIONS

    async def report(backend: "Backend") -> None:
        say(f"{backend.database.location} is up to date (storage format {REVISIONS[-1]}).")

    with_backend(report)
