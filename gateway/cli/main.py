"""The command line. Each command imports what it needs, so that `--help` is quick."""

import sys

import typer

from gateway.cli import keys, serving, upkeep
from gateway.cli.common import say
from gateway.errors import GatewayError, SetupError

app = typer.Typer(
    help="A self-hosted GraphQL gateway over customer records.",
    epilog="Settings are GATEWAY_* environment variables, or lines in .env. GATEWAY_DATABASE_URL"
    " names the database: sqlite:///gateway.db by default, or a postgresql:// URL.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)
app.command()(serving.dev)
app.command()(serving.serve)
app.add_typer(keys.app, name="keys")
app.command()(upkeep.schema)
app.command()(upkeep.migrate)


def main() -> None:
    try:
        app(prog_name="gateway")
    except (SetupError, GatewayError) as error:
        say(f"gateway: {error}")
        sys.exit(1)
