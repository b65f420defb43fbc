"""Write a GraphQL response as an HTTP one."""

import re
import zlib
from collections.abc import Awaitable
from typing import Any

import orjson
from starlette.types import Send

from gateway.errors import Forbidden, GatewayError, LimitExceeded
from gateway.execution.errors import INTERNAL, Rejected
from gateway.storage.records import dump_json
from gateway.web.credentials import Headers
from gateway.web.persisted import PersistedQueryNotFound, TrustedDocumentRequired
from gateway.web.protocol import write_whole
from gateway.web.requests import BadRequest

_GRAPHQL_RESPONSE = b"application/graphql-response+json"
_CONTENT_TYPES = (b"application/json; charset=utf-8", _GRAPHQL_RESPONSE + b"; charset=utf-8")
_HEAD = b"content-type: %b\r\ncontent-length: %d\r\ncache-control: no-store\r\nx-request-id: %b\r\n"
_COMPRESS_FROM_BYTES = 2048
_STATUS_BY_CODE = {"UNAUTHENTICATED": 401, "RATE_LIMITED": 429, "UNAVAILABLE": 503, INTERNAL: 500}


def accepts(header: bytes, offer: bytes) -> bool:
    """Whether an Accept or Accept-Encoding header names the offer, with a weight above zero."""
    header, refused = header.lower(), rb"[^,]*;\s*q=0(\.0*)?\s*(,|$)"
    return offer in header and not re.search(re.escape(offer) + refused, header)


def is_about_the_operation(error: Exception) -> bool:
    """Not about the HTTP request, the credential or the server, which have their own status."""
    return isinstance(error, Rejected) or (
        isinstance(error, GatewayError)
        and not isinstance(error, BadRequest)
        and error.code not in _STATUS_BY_CODE
    )


class Reply:
    __slots__ = ("_asked", "_modern", "_send", "request_id")

    def __init__(self, request_id: str, asked: Headers, send: Send) -> None:
        self.request_id = request_id
        self._asked = asked
        self._send = send
        self._modern = accepts(asked.get(b"accept", b""), _GRAPHQL_RESPONSE)

    def result(self, response: dict[str, Any]) -> Awaitable[None]:
        errors = response.get("errors")
        if errors and any(error["extensions"]["code"] == "UNAVAILABLE" for error in errors):
            return self._write(503, response, b"retry-after: 1\r\n")
        return self._write(200, response)

    async def batch(self, responses: list[bytes]) -> None:
        """200 even in an outage, or a client that retries would repeat the writes that it made."""
        await self._write(200, list(map(orjson.Fragment, responses)))

    async def failure(
        self, error: Exception, entries: list[dict[str, Any]], copies: int | None = None
    ) -> None:
        """The request failed as a whole, so the response has no `data`.

        A batch gets a copy for each operation: Apollo's link hides the errors of any other reply.
        """
        status = self._status(error, entries[0]["extensions"]["code"])
        head = b""
        if isinstance(error, BadRequest) and error.allow:
            head += b"allow: %b\r\n" % error.allow.encode()
        if status == 401:
            head += b"www-authenticate: Bearer\r\n"
        if status in (429, 503):
            head += b"retry-after: %d\r\n" % entries[0]["extensions"].get("retryAfter", 1)
        response = {"errors": entries}
        await self._write(status, [response] * copies if copies else response, head)

    def _status(self, error: Exception, code: str) -> int:
        if isinstance(error, BadRequest):
            return error.status
        if isinstance(error, LimitExceeded) and error.setting == "max_body_bytes":
            return 413
        if code in _STATUS_BY_CODE:
            return _STATUS_BY_CODE[code]
        # Clients of plain JSON read `errors` only from a 200.
        if not self._modern or isinstance(error, PersistedQueryNotFound):
            return 200
        return 403 if code in (Forbidden.code, TrustedDocumentRequired.code) else 400

    async def _write(self, status: int, response: object, head: bytes = b"") -> None:
        body = dump_json(response)
        if len(body) >= _COMPRESS_FROM_BYTES:
            head += b"vary: accept-encoding\r\n"
            if accepts(self._asked.get(b"accept-encoding", b""), b"gzip"):
                body = zlib.compress(body, level=1, wbits=31)
                head += b"content-encoding: gzip\r\n"
        head += _HEAD % (_CONTENT_TYPES[self._modern], len(body), self.request_id.encode())
        if status != 200 or not write_whole(self._send, head, body):
            headers = [tuple(line.split(b": ", 1)) for line in head.splitlines()]
            await self._send({"type": "http.response.start", "status": status, "headers": headers})
            await self._send({"type": "http.response.body", "body": body})
