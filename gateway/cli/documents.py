"""`gateway documents`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.common import App, settings
from gateway.cli.reports import printable
from gateway.errors import GatewayError
from gateway.text import counted

if TYPE_CHECKING:
    from gateway.execution.engine import Engine

app = typer.Typer(help="Check manifests of trusted documents.", no_args_is_help=True)

_OPERATION_NAME = re.compile(r"(?:^|\})\s*(?:query|mutation|subscription)\s+(\w+)", re.MULTILINE)


@app.command()
def check(
    files: Annotated[list[Path], typer.Argument(help="Manifests, flat or in Apollo's format.")],
    subgraph: Annotated[
        bool, typer.Option("--subgraph", help="Check against the schema of /subgraph.")
    ] = False,
    app: App = None,
) -> None:
    """List each document that the schema or the limits would refuse. Needs no database.

    Exits with 1 if there is one.
    """
    from gateway.execution.engine import Engine
    from gateway.web.loading import load_app
    from gateway.web.manifests import merge, read_manifest

    settings()  # warns of misspelt ones
    manifests = {path: read_manifest(path) for path in files}
    documents, gateway = merge(manifests), load_app(app)
    schema = gateway.subgraph.schema if subgraph else gateway.schema
    engine, bad = Engine(schema.graphql_schema, gateway.settings), 0
    for id, text in documents.items():
        if problem := _problem_of(engine, text):
            bad += 1
            path = next(each for each in manifests if id in manifests[each])
            # Not from the parser, since the document may not parse.
            name = f" ({found[1]})" if (found := _OPERATION_NAME.search(text)) else ""
            print(printable(f"{path}: {id}{name}: {problem}", 2000))
    print(f"Checked {counted(len(documents), 'document')}: {bad:,} bad.")
    raise typer.Exit(1 if bad else 0)


def _problem_of(engine: "Engine", text: str) -> str | None:
    from gateway.api.pages import LARGEST_SIZE, page_size
    from gateway.execution.errors import Rejected

    try:
        bound = [each for arguments in engine.check(text) for each in arguments.items()]
    except (Rejected, GatewayError) as error:
        return str(error)
    for field, arguments in bound:
        if getattr(field.source, "size", None) is page_size and isinstance(arguments, dict):
            for name in ("first", "last"):
                if not 0 <= (arguments.get(name) or 0) <= LARGEST_SIZE:
                    return f"`{name}` of {field} must be from 0 to {LARGEST_SIZE}."
    return None
