"""Run the application under uvicorn."""

import gc
import logging
import os
import signal
import socket
import sys
from contextlib import ExitStack
from functools import partial
from tempfile import TemporaryDirectory

import uvicorn
from starlette.types import ASGIApp
from uvicorn.config import STARTUP_FAILURE

from gateway.errors import SetupError
from gateway.settings import Settings
from gateway.web import logs
from gateway.web.loading import load_app
from gateway.web.protocol import HttpProtocol
from gateway.web.workers import HUNG_SECONDS, Supervisor, exit_with_parent


def _worker_app(listener: socket.socket, reference: str | None, dev: bool) -> ASGIApp:
    exit_with_parent()
    try:
        app = load_app(reference, dev=dev)
    except SetupError as error:
        logging.getLogger("gateway").error("Cannot start: %s", error)
        sys.exit(STARTUP_FAILURE)
    listener.setblocking(False)
    app.state.listener = listener
    # What is loaded by now stays, and a request's objects go by reference count. With the defaults,
    # the collector would walk them all again and again, pausing for 40 ms.
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000, 5, 5)
    return app


def run(
    listener: socket.socket, settings: Settings, reference: str | None, *, workers: int, dev: bool
) -> None:
    config = uvicorn.Config(
        partial(_worker_app, listener, reference, dev),
        factory=True,
        workers=workers,
        http=HttpProtocol,
        ws="websockets-sansio",
        ws_max_size=settings.max_body_bytes,
        # Compression would keep hundreds of kilobytes for each socket.
        ws_per_message_deflate=False,
        lifespan="on",
        log_config=logs.configuration(settings.log_level),
        log_level="warning",
        timeout_keep_alive=settings.keep_alive_timeout,
        timeout_worker_healthcheck=HUNG_SECONDS,
        timeout_graceful_shutdown=round(settings.request_timeout) + 5,
        # Its lines would hold the query strings of GET requests, and so personal data.
        access_log=False,
        server_header=False,
        proxy_headers=False,
    )
    # uvicorn raises the signal again once it has shut down, which is then no failure.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    if workers > 1:
        with ExitStack() as stack:
            if settings.metrics_token:
                folder = stack.enter_context(TemporaryDirectory(prefix="gateway-metrics-"))
                os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
            Supervisor(config, listener).run()
    else:
        uvicorn.Server(config).run([listener])
