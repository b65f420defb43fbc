"""GraphQL over HTTP."""

import secrets
from typing import Any

from graphql import OperationType
from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope, Send

from gateway.api.context import Context
from gateway.backend import Backend
from gateway.execution.engine import Engine
from gateway.execution.errors import INTERNAL, entries_of
from gateway.storage.records import dump_json
from gateway.web.credentials import Credentials, Headers
from gateway.web.requests import BadRequest, read_parameters

JSON = b"application/json"
GRAPHQL_RESPONSE = b"application/graphql-response+json"

_STATUS_BY_CODE = {"UNAUTHENTICATED": 401, "UNAVAILABLE": 503, INTERNAL: 500}


class GraphqlOverHttp:
    def __init__(self, backend: Backend, engine: Engine, credentials: Credentials) -> None:
        self._backend = backend
        self._engine = engine
        self._credentials = credentials

    async def serve(self, scope: Scope, headers: Headers, receive: Receive, send: Send) -> None:
        request_id = f"req_{secrets.token_hex(8)}"
        media_type = GRAPHQL_RESPONSE if GRAPHQL_RESPONSE in headers.get(b"accept", b"") else JSON
        extra = []
        try:
            response = await self._answer(scope, headers, receive, request_id)
            codes = [error["extensions"]["code"] for error in response.get("errors", ())]
            status = 503 if "UNAVAILABLE" in codes else 200
        except ClientDisconnect:
            return
        except Exception as error:
            response = {"errors": entries_of(error, request_id)}
            status = _status(error, response["errors"][0]["extensions"]["code"], media_type)
            if isinstance(error, BadRequest) and error.allow:
                extra.append((b"allow", error.allow.encode()))
            if status == 401:
                extra.append((b"www-authenticate", b"Bearer"))
        body = dump_json(response)
        reply_headers = [
            (b"content-type", media_type + b"; charset=utf-8"),
            (b"content-length", b"%d" % len(body)),
            (b"cache-control", b"no-store"),
            (b"x-request-id", request_id.encode()),
            *extra,
        ]
        await send({"type": "http.response.start", "status": status, "headers": reply_headers})
        await send({"type": "http.response.body", "body": body})

    async def _answer(
        self, scope: Scope, headers: Headers, receive: Receive, request_id: str
    ) -> dict[str, Any]:
        given = await read_parameters(scope, headers, receive)
        principal = await self._credentials.caller(headers)
        request = self._engine.prepare(
            given.query, given.operation_name, given.variables, principal.scopes
        )
        if scope["method"] == "GET" and request.operation.node.operation is not OperationType.QUERY:
            raise BadRequest("GET serves queries only. Use POST.", 405, allow="POST")
        return await self._engine.run(request, Context(self._backend, principal), request_id)


def _status(error: Exception, code: str, media_type: bytes) -> int:
    if isinstance(error, BadRequest):
        return error.status
    if code in _STATUS_BY_CODE:
        return _STATUS_BY_CODE[code]
    # Clients of plain JSON read `errors` only from a 200.
    return 200 if media_type == JSON else 403 if code == "FORBIDDEN" else 400
