"""Read a GraphQL request out of an HTTP one."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl

import orjson
from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope

from gateway.errors import BadInput
from gateway.web.credentials import Headers


class BadRequest(BadInput):
    """The HTTP request is no GraphQL request."""

    def __init__(self, message: str, status: int = 400, allow: str | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.allow = allow


@dataclass(slots=True)
class Parameters:
    query: str
    operation_name: str | None
    variables: dict[str, Any]


async def read_parameters(scope: Scope, headers: Headers, receive: Receive) -> Parameters:
    if scope["method"] == "POST":
        _require_json(headers.get(b"content-type", b""))
        return parameters_of(_decode(await _read_body(receive), "The body"))
    if scope["method"] != "GET":
        raise BadRequest("Use POST, or GET for a query.", 405, allow="GET, POST")
    try:
        given: dict[str, Any] = dict(parse_qsl(scope["query_string"].decode(), errors="strict"))
    except ValueError:
        raise BadRequest("The query string is not UTF-8.") from None
    for name in ("variables", "extensions"):
        if name in given:
            given[name] = _decode(given[name], f"`{name}`")
    return parameters_of(given)


def parameters_of(given: object) -> Parameters:
    if not isinstance(given, dict):
        raise BadRequest('Send one JSON object, such as {"query": "{ __typename }"}.')
    for name, kind, noun in _PARAMETERS:
        if (value := given.get(name)) is not None and not isinstance(value, kind):
            raise BadRequest(f"`{name}` must be {noun}.")
    if given.get("query") is None:
        raise BadRequest("The request has no `query`.")
    return Parameters(
        given["query"], given.get("operationName") or None, given.get("variables") or {}
    )


_PARAMETERS = (
    ("query", str, "a string"),
    ("operationName", str, "a string"),
    ("variables", dict, "an object"),
    ("extensions", dict, "an object"),
)


def _require_json(content_type: bytes) -> None:
    # Any page can make a browser post a form here, but JSON needs the consent of CORS.
    if content_type == b"application/json":
        return
    media_type, *options = content_type.lower().replace(b" ", b"").replace(b'"', b"").split(b";")
    charsets = {option[8:] for option in options if option.startswith(b"charset=")}
    if media_type != b"application/json" or charsets - {b"utf-8", b"utf8"}:
        raise BadRequest("Send UTF-8 JSON with `Content-Type: application/json`.", 415)


async def _read_body(receive: Receive) -> bytes:
    chunks = []
    while True:
        message = await receive()
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        chunks.append(message.get("body", b""))
        if not message.get("more_body"):
            return b"".join(chunks)


def _decode(text: bytes | str, what: str) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise BadRequest(f"{what} is not valid JSON in UTF-8: {error}.") from None
