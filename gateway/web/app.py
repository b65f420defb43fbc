"""The routes, and the lifespan that owns the database."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.routing import Route, WebSocketRoute
from starlette.types import Receive, Scope, Send

from gateway import background
from gateway.backend import Backend, open_backend
from gateway.clock import Clock, system_clock
from gateway.errors import GatewayError
from gateway.events.feed import POLL_SECONDS
from gateway.settings import Settings, load_settings
from gateway.storage.conditions import ALWAYS
from gateway.storage.tables import Installation
from gateway.web import graphiql
from gateway.web.http import GraphqlOverHttp
from gateway.web.operations import Operations
from gateway.web.streams import Streams
from gateway.web.websocket import GraphqlSocket
from gateway.webhooks.sender import Sender


class Service:
    """What serves `/graphql` while the lifespan lasts."""

    backend: Backend

    def __init__(self, settings: Settings, clock: Clock, *, dev: bool) -> None:
        self._settings = settings
        self._clock = clock
        self._dev = dev

    @asynccontextmanager
    async def lifespan(self, _: object) -> AsyncIterator[None]:
        async with open_backend(self._settings, self._clock, dev=self._dev) as self.backend:
            self._operations = Operations(self.backend)
            self.streams = Streams(self._operations)
            self._http = GraphqlOverHttp(self._operations, self.streams)
            sender = Sender(self.backend)
            self.chores = background.chores(self.backend) | {
                sender.dispatch: 0.25,
                self.streams.feed.advance: POLL_SECONDS,
                self.streams.end_revoked: 1,
            }
            try:
                async with background.running(self.chores):
                    yield
            finally:
                await sender.close()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket":
            await GraphqlSocket(self._operations, self.streams, scope, receive, send).serve()
            return
        headers = dict(scope["headers"])
        if scope["method"] == "GET" and b"text/html" in headers.get(b"accept", b""):
            await graphiql.page()(scope, receive, send)
        else:
            await self._http.serve(scope, headers, receive, send)

    async def stripe_event(self, request: Request) -> Response:
        if not self._settings.takes_stripe_events:
            return JSONResponse({"error": "GATEWAY_STRIPE_WEBHOOK_SECRET is not set."}, 404)
        from gateway.web.stripe import receive_event

        return await receive_event(self.backend, request)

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


class Gateway(Starlette):
    service: Service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # The service answers its own errors, so it has no use for Starlette's middleware.
        if scope["type"] == "http" and scope["path"] == "/graphql" and not self.user_middleware:
            await self.service(scope, receive, send)
        else:
            await super().__call__(scope, receive, send)


def create_app(
    settings: Settings | None = None, *, dev: bool = False, clock: Clock = system_clock
) -> Gateway:
    settings = settings or load_settings()
    service = Service(settings, clock, dev=dev)
    cors = Middleware(
        CORSMiddleware,
        allow_origins=settings.cors_origins,
        allow_methods=["GET", "POST"],
        allow_headers=["*"],
        expose_headers=["retry-after", "x-request-id"],
    )
    app = Gateway(
        routes=[
            Route("/graphql", service),
            WebSocketRoute("/graphql", service),
            Route("/healthz", _health),
            Route("/readyz", service.readiness),
            Route("/webhooks/stripe", service.stripe_event, methods=["POST"]),
            Route("/", _home),
            *graphiql.routes(dev=dev),
        ],
        middleware=[cors] if settings.cors_origins else [],
        lifespan=service.lifespan,
    )
    app.service = service
    return app
