"""Commands for the schema and the database."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.common import App, print_stderr, with_backend
from gateway.text import counted

if TYPE_CHECKING:
    from gateway.backend import Backend


def schema(
    subgraph: Annotated[
        bool, typer.Option("--subgraph", help="Print that of /subgraph, for a federation router.")
    ] = False,
    app: App = None,
) -> None:
    """Print the GraphQL schema as SDL. Needs no database."""
    from gateway.api.schema import gateway_schema
    from gateway.web.loading import load_app

    if subgraph:
        sdl = load_app(app).subgraph.sdl
    else:
        sdl = f"{load_app(app).schema if app else gateway_schema()}\n"
    sys.stdout.buffer.write(sdl.encode())


def migrate() -> None:
    """Create the tables, or bring them up to this release. Other commands do so as they start."""
    from gateway.storage.migrate import REVISIONS

    async def report(backend: "Backend") -> None:
        print_stderr(f"{backend.database.location} is up to date (storage format {REVISIONS[-1]}).")

    with_backend(report)


async def _contents(backend: "Backend") -> str:
    from gateway.customers.tables import Customer
    from gateway.storage.conditions import ALWAYS

    return f"both modes, {counted(await backend.database.count(Customer, ALWAYS), 'customer')}"


def backup(file: Annotated[Path, typer.Argument(help="The SQLite file to write.")]) -> None:
    """Take a consistent copy of the whole database, of either kind, while it serves."""
    from gateway.storage.backups import back_up

    async def run(backend: "Backend") -> None:
        await back_up(backend.database, file)
        print_stderr(f"Copied {backend.database.location} to {file}: {await _contents(backend)}.")

    with_backend(run)


def restore(file: Annotated[Path, typer.Argument(help="What `gateway backup` wrote.")]) -> None:
    """Fill an empty database of either kind from a backup. Start the server afterwards."""
    from gateway.storage import backups
    from gateway.stripe_link.restoring import hold_restored_changes

    async def run(backend: "Backend") -> None:
        held = await backups.restore(backend.database, file, hold_restored_changes)
        print_stderr(
            f"Restored {file} into {backend.database.location}: {await _contents(backend)}."
        )
        if held:
            print_stderr(
                f"Held back {counted(held, 'change')} that waited for Stripe. See"
                " `gateway stripe status`, and retry or discard each."
            )

    with_backend(run)
