"""The routes, and the lifespan that owns the database."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from gateway import background
from gateway.api.schema import schema
from gateway.backend import Backend, open_backend
from gateway.clock import Clock, system_clock
from gateway.errors import GatewayError
from gateway.execution.engine import Engine
from gateway.settings import Settings, load_settings
from gateway.storage.conditions import ALWAYS
from gateway.storage.tables import Installation
from gateway.web import graphiql
from gateway.web.credentials import Credentials
from gateway.web.http import GraphqlOverHttp


class Service:
    """What serves `/graphql` while the lifespan lasts."""

    backend: Backend

    def __init__(self, settings: Settings, clock: Clock, *, dev: bool) -> None:
        self._settings = settings
        self._clock = clock
        self._dev = dev

    @asynccontextmanager
    async def lifespan(self, _: object) -> AsyncIterator[None]:
        async with open_backend(self._settings, self._clock) as self.backend:
            credentials = Credentials(self.backend, dev=self._dev)
            self._http = GraphqlOverHttp(self.backend, Engine(schema, self._settings), credentials)
            async with background.running(background.chores(self.backend)):
                yield

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = dict(scope["headers"])
        if scope["method"] == "GET" and b"text/html" in headers.get(b"accept", b""):
            await graphiql.page()(scope, receive, send)
        else:
            await self._http.serve(scope, headers, receive, send)

    async def readiness(self, _: Request) -> Response:
        try:
            await self.backend.database.exists(Installation, ALWAYS)
        except GatewayError as error:
            return JSONResponse({"status": "unavailable", "reason": error.message}, 503)
        return JSONResponse({"status": "ready"})


async def _health(_: Request) -> Response:
    return JSONResponse({"status": "ok"})


async def _home(_: Request) -> Response:
    return RedirectResponse("graphql")


class _Gateway(Starlette):
    service: Service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # The service answers its own errors, so it has no use for Starlette's middleware.
        if scope["type"] == "http" and scope["path"] == "/graphql" and not self.user_middleware:
            await self.service(scope, receive, send)
        else:
            await super().__call__(scope, receive, send)


def create_app(
    settings: Settings | None = None, *, dev: bool = False, clock: Clock = system_clock
) -> Starlette:
    service = Service(settings or load_settings(), clock, dev=dev)
    app = _Gateway(
        routes=[
            Route("/graphql", service),
            Route("/healthz", _health),
            Route("/readyz", service.readiness),
            Route("/", _home),
            *graphiql.routes(dev=dev),
        ],
        lifespan=service.lifespan,
    )
    app.service = service
    return app
