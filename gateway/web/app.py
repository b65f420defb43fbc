"""The routes, and the lifespan that owns the database.

`create_app` and its result's `lifespan` are the gateway's only public Python interface.
"""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.routing import Route, WebSocketRoute
from starlette.types import Receive, Scope, Send

from gateway.backend import open_backend
from gateway.clock import Clock, system_clock
from gateway.errors import SetupError
from gateway.settings import Settings, load_settings
from gateway.web import graphiql
from gateway.web.service import Service


async def _health(_: Request) -> Response:
    return JSONResponse({"status": "ok"})


async def _home(_: Request) -> Response:
    return RedirectResponse("graphql")


class _Graphql:
    """A class, since Starlette would take a function for one that wants a `Request`."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await scope["app"].service.graphql(scope, receive, send)


def _served(
    handler: Callable[[Service, Request], Awaitable[Response]],
) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        return await handler(request.app.service, request)

    return endpoint


class Gateway(Starlette):
    def __init__(self, settings: Settings, clock: Clock, *, dev: bool) -> None:
        self._settings, self._clock, self._dev = settings, clock, dev
        self._service: Service | None = None
        cors = Middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "POST"],
            allow_headers=["*"],
            expose_headers=["retry-after", "x-request-id"],
        )
        super().__init__(
            routes=[
                Route("/graphql", _Graphql()),
                WebSocketRoute("/graphql", _Graphql()),
                Route("/healthz", _health),
                Route("/readyz", _served(Service.readiness)),
                Route("/metrics", _served(Service.metrics)),
                Route("/webhooks/stripe", _served(Service.stripe_event), methods=["POST"]),
                Route("/", _home),
                *graphiql.routes(dev=dev),
            ],
            middleware=[cors] if settings.cors_origins else [],
            lifespan=self.lifespan,
        )

    @property
    def service(self) -> Service:
        if self._service is None:
            raise SetupError(
                "the gateway is not running: give its `lifespan` to the application that mounts it"
            )
        return self._service

    @asynccontextmanager
    async def lifespan(self, _: object = None) -> AsyncIterator[None]:
        async with open_backend(self._settings, self._clock, dev=self._dev) as backend:
            self._service = Service(backend)
            async with self._service.running():
                yield

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # The service answers its own errors, so it has no use for Starlette's middleware.
        if scope["type"] == "http" and scope["path"] == "/graphql" and not self.user_middleware:
            await self.service.graphql(scope, receive, send)
        else:
            await super().__call__(scope, receive, send)


def create_app(
    settings: Settings | None = None, *, dev: bool = False, clock: Clock = system_clock
) -> Gateway:
    return Gateway(settings or load_settings(), clock, dev=dev)
