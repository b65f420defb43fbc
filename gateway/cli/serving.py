"""`gateway dev` and `gateway serve`."""

import socket
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.common import say, settings, with_backend
from gateway.errors import SetupError

if TYPE_CHECKING:
    from gateway.backend import Backend

Port = Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 takes any free one.")]
LOOPBACK = "127.0.0.1"


def dev(port: Port = 8000) -> None:
    """Serve sample customers and GraphiQL on this machine only, with no key needed.

    A local request with no credential acts as a test-mode admin. An empty database is filled with
    invented customers.
    """
    from gateway.customers.samples import seed

    with _listen(LOOPBACK, port) as listener:
        if added := with_backend(seed):
            say(f"Added {added} sample customers in test mode.")
        with_backend(_check)
        print(f"GraphiQL: {_address(listener)} (test mode, no key needed)", flush=True)
        _run(listener, workers=1, dev=True)


def serve(
    host: Annotated[str, typer.Option(help="The address; 0.0.0.0 for every interface.")] = LOOPBACK,
    port: Port = 8000,
    workers: Annotated[int, typer.Option(min=1, help="Processes; about one per core.")] = 1,
) -> None:
    """Serve /graphql, /healthz and /readyz. Data always needs a credential. Migrates at start."""

    with _listen(host, port) as listener:
        with_backend(_check)
        print(f"Serving {_address(listener)}", flush=True)
        _run(listener, workers=workers, dev=False)


async def _check(backend: "Backend") -> None:
    """Runs before any worker starts, so that a fault or a warning is said once, in one line."""
    from gateway.customers.emails import duplicate_warnings

    for warning in await backend.database.warnings() + await duplicate_warnings(backend):
        say(f"gateway: warning: {warning}")


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        reason = (error.strerror or str(error)).partition(" (while")[0].lower()
        raise SetupError(
            f"cannot listen on {host} port {port}: {reason}. Choose another with --port"
        ) from error
    listener.set_inheritable(True)
    return listener


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/graphql"


def _run(listener: socket.socket, *, workers: int, dev: bool) -> None:
    import uvicorn
    from uvicorn.supervisors import Multiprocess

    from gateway.web.app import create_app

    config = uvicorn.Config(
        partial(create_app, settings(), dev=dev),
        factory=True,
        workers=workers,
        lifespan="on",
        log_level="warning",
        # Its lines would hold the query strings of GET requests, and so personal data.
        access_log=False,
        server_header=False,
    )
    if workers > 1:
        Multiprocess(config, [listener]).run()
    else:
        uvicorn.Server(config).run([listener])
