"""What runs while the application's lifespan lasts."""

import hmac
from collections.abc import AsyncIterator, Awaitable, Iterator, Sequence
from contextlib import asynccontextmanager
from functools import partial

from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.types import Receive, Scope, Send

from gateway import background
from gateway.access.principal import ANONYMOUS
from gateway.api.build import Schema
from gateway.api.context import Context
from gateway.backend import Backend
from gateway.background import Task
from gateway.events.feed import POLL_SECONDS
from gateway.storage import replicas
from gateway.web import graphiql, logs, manifests
from gateway.web.http import GraphqlOverHttp
from gateway.web.operations import Operations
from gateway.web.readiness import readiness
from gateway.web.streams import Streams
from gateway.web.tracing import tracing
from gateway.web.websocket import GraphqlSocket
from gateway.webhooks.sender import Sender


class Service:
    def __init__(self, backend: Backend, schemas: Sequence[Schema]) -> None:
        """`schemas` has that of `/graphql`, and then any of `/subgraph`."""
        self.backend = backend
        self._settings = backend.settings
        self._operations = Operations(backend, schemas)
        self.streams = Streams(self._operations)
        self._http = [
            GraphqlOverHttp(self._operations, each, self.streams)
            for each in self._operations.engines
        ]
        self._sender = Sender(backend)
        router = self._operations.router
        self.replicas = list(router.replicas.all) if router else []
        self.tasks = [*background.tasks(backend), *self._serving_tasks()]
        self._metrics = None
        if self._settings.metrics_token:
            from gateway.web.metrics import Metrics

            self._metrics = Metrics(backend)

    def _serving_tasks(self) -> Iterator[Task]:
        backend, settings = self.backend, self._settings
        yield Task("send_webhooks", self._sender.dispatch, 0.25)
        yield Task("follow_events", self.streams.feed.advance, POLL_SECONDS)
        yield Task("end_revoked_streams", self.streams.end_revoked, 1)
        yield Task("monitor_database", backend.database.monitor, 1)
        yield Task("report", self._report, 0.1)
        if settings.stripe_write:
            from gateway.stripe import sender

            yield Task("send_to_stripe", sender.Sender(backend).send_due, 0.25)
        if interval := settings.stripe_sync_interval:
            from gateway.stripe.sync import sync_if_due

            yield Task("sync_from_stripe", partial(sync_if_due, backend), min(1, interval))
        for number, replica in enumerate(self.replicas, 1):
            yield Task(f"watch_replica_{number}", replica.watch, replicas.POLL_SECONDS)
        if settings.documents:
            refresh = self._operations.documents.manifests.refresh
            yield Task("reload_documents", refresh, manifests.POLL_SECONDS)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        databases = [self.backend.database, *(each.database for each in self.replicas)]
        try:
            async with tracing(self, self._operations, databases), background.running(self.tasks):
                yield
        finally:
            await self._sender.close()
            if self._metrics:
                await self._metrics.close()
            for replica in self.replicas:
                await replica.database.close()
            await self._report()

    async def _report(self) -> None:
        calls = self._operations.take_ended()
        if self._settings.log_requests and self._settings.log_level == "info":
            logs.write_calls(calls)
        if self._metrics:
            self._metrics.record_calls(calls, self.streams.count)
            self._metrics.record_tasks(self.tasks)
            self._metrics.record_databases(self.replicas)
            self._metrics.record_webhooks(self._sender.take_outcomes())

    def graphql(
        self, scope: Scope, receive: Receive, send: Send, *, subgraph: bool = False
    ) -> Awaitable[None]:
        if scope["type"] == "websocket":
            engine = self._operations.engines[subgraph]
            return GraphqlSocket(
                self._operations, engine, self.streams, scope, receive, send
            ).serve()
        headers = dict(scope["headers"])
        if scope["method"] == "GET" and b"text/html" in headers.get(b"accept", b""):
            return graphiql.page()(scope, receive, send)
        return self._http[subgraph].serve(scope, headers, receive, send)

    async def context(self, credential: str | None) -> Context:
        operations = self._operations
        principal = ANONYMOUS
        if credential is not None:
            headers = {b"authorization": f"Bearer {credential}".encode()}
            principal = await operations.credentials.caller(headers)
        return Context(self.backend, principal, operations.engines, operations.feed)

    async def readiness(self, request: Request) -> Response:
        return await readiness(self.backend.database, request)

    async def metrics(self, request: Request) -> Response:
        if not self._metrics:
            return JSONResponse({"error": "GATEWAY_METRICS_TOKEN is not set."}, 404)
        given = request.headers.get("authorization", "").encode("latin-1")
        if not hmac.compare_digest(given, f"Bearer {self._settings.metrics_token}".encode()):
            error = {"error": "Send GATEWAY_METRICS_TOKEN as a bearer token."}
            return JSONResponse(error, 401, {"www-authenticate": "Bearer"})
        await self._report()
        await self._metrics.refresh_queues()
        return Response(self._metrics.text(), media_type="text/plain; version=0.0.4")

    async def stripe_event(self, request: Request) -> Response:
        if not self._settings.takes_stripe_events:
            return JSONResponse({"error": "GATEWAY_STRIPE_WEBHOOK_SECRET is not set."}, 404)
        from gateway.web.stripe import receive_event

        return await receive_event(self.backend, request)
