"""GraphQL over HTTP."""

import random
from typing import Any

from graphql import OperationType
from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope, Send

from gateway.api.context import Context
from gateway.backend import Backend
from gateway.execution.deadlines import Deadlines
from gateway.execution.engine import Engine
from gateway.web.credentials import Credentials, Headers
from gateway.web.persisted import PersistedQueries
from gateway.web.replies import Reply
from gateway.web.requests import BadRequest, read_parameters


class GraphqlOverHttp:
    def __init__(self, backend: Backend, engine: Engine, credentials: Credentials) -> None:
        self._backend = backend
        self._settings = backend.settings
        self._engine = engine
        self._credentials = credentials
        self._deadlines = Deadlines(backend.settings)
        self._persisted = PersistedQueries(backend.settings)

    async def serve(self, scope: Scope, headers: Headers, receive: Receive, send: Send) -> None:
        reply = Reply(f"req_{random.getrandbits(64):016x}", headers, send)
        try:
            answer = self._answer(scope, headers, receive, reply.request_id)
            response = await self._deadlines.keep(answer)
        except ClientDisconnect:
            pass
        except Exception as error:
            await reply.failure(error)
        else:
            await reply.result(response)

    async def _answer(
        self, scope: Scope, headers: Headers, receive: Receive, request_id: str
    ) -> dict[str, Any]:
        given = await read_parameters(scope, headers, receive, self._settings)
        principal = await self._credentials.caller(headers)
        text = self._persisted.text_of(given)
        request = self._engine.prepare(text, given.operation_name, given.variables)
        kind = request.plan.operation.node.operation
        if scope["method"] == "GET" and kind is OperationType.MUTATION:
            raise BadRequest("GET serves queries only. Use POST.", 405, allow="POST")
        request.authorize(principal.scopes)
        return await self._engine.run(request, Context(self._backend, principal), request_id)
