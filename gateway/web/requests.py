"""Read a GraphQL request out of an HTTP one."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl

import orjson
from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope

from gateway.errors import BadInput
from gateway.execution.limits import exceeded, variables_too_deep
from gateway.settings import Settings
from gateway.web.credentials import Headers
from gateway.web.protocol import whole_body


class BadRequest(BadInput):
    """The HTTP request is no GraphQL request."""

    def __init__(self, message: str, status: int = 400, allow: str | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.allow = allow


@dataclass(slots=True)
class Parameters:
    query: str | None
    operation_name: str | None
    variables: dict[str, Any]
    extensions: dict[str, Any]
    id: str | None = None  # of the document
    is_hash: bool = False  # whether the ID came as Apollo's `persistedQuery`


async def read_parameters(
    scope: Scope, headers: Headers, receive: Receive, settings: Settings
) -> Parameters | list[Any]:
    """A list is a batch, whose entries are still to be checked."""
    if scope["method"] == "POST":
        _require_json(headers.get(b"content-type", b""))
        text = whole_body(receive, settings.max_body_bytes)
        body = decode(text or await read_body(headers, receive, settings), "The body", settings)
        return _batch_of(body, settings) if type(body) is list else parameters_of(body)
    if scope["method"] != "GET":
        raise BadRequest("Use POST, or GET for a query.", 405, allow="GET, POST")
    try:
        given: dict[str, Any] = dict(parse_qsl(scope["query_string"].decode(), errors="strict"))
    except ValueError:
        raise BadRequest("The query string is not UTF-8.") from None
    for name in ("variables", "extensions"):
        if name in given:
            given[name] = decode(given[name], f"`{name}`", settings)
    return parameters_of(given)


def _batch_of(entries: list[Any], settings: Settings) -> list[Any]:
    if not entries:
        raise BadRequest("The batch has no operations.")
    if len(entries) > settings.max_batch_size:
        raise exceeded(settings, "max_batch_size", f"The batch has {len(entries)} operations")
    return entries


def address_of(scope: Scope) -> str:
    return str(scope["client"][0]) if scope.get("client") else ""


def parameters_of(given: object) -> Parameters:
    if not isinstance(given, dict):
        raise BadRequest('Send one JSON object, such as {"query": "{ __typename }"}.')
    for name, kind, noun in _PARAMETERS:
        if (value := given.get(name)) is not None and not isinstance(value, kind):
            raise BadRequest(f"`{name}` must be {noun}.")
    parameters = Parameters(
        given.get("query"),
        given.get("operationName") or None,
        given.get("variables") or {},
        given.get("extensions") or {},
    )
    if parameters.extensions or "documentId" in given or "doc_id" in given:
        _read_id(given, parameters)
    return parameters


def _read_id(given: dict[str, Any], parameters: Parameters) -> None:
    ids = [given[name] for name in ("documentId", "doc_id") if given.get(name) not in (None, "")]
    if not all(isinstance(each, str) for each in ids):
        raise BadRequest("`documentId` or `doc_id` must be a string.")
    if (persisted := parameters.extensions.get("persistedQuery")) is not None:
        digest = persisted.get("sha256Hash") if isinstance(persisted, dict) else None
        if not isinstance(digest, str) or persisted.get("version") != 1:
            raise BadRequest("`persistedQuery` needs `version: 1` and a `sha256Hash`.")
        ids.append(digest)
        parameters.is_hash = True
    if len(set(ids)) > 1:
        raise BadRequest("The request has two different document IDs. Send one.")
    parameters.id = ids[0] if ids else None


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


async def read_body(headers: Headers, receive: Receive, settings: Settings) -> bytes:
    declared = int(headers.get(b"content-length", 0))
    chunks: list[bytes] = []
    size = 0
    while max(size, declared) <= settings.max_body_bytes:
        message = await receive()
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        chunks.append(message.get("body", b""))
        size += len(chunks[-1])
        if not message.get("more_body") and size <= settings.max_body_bytes:
            return b"".join(chunks)
    raise exceeded(settings, "max_body_bytes", "The body has too many bytes")


def decode(text: bytes | bytearray | str, what: str, settings: Settings) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        if "depth limit" in error.msg:
            raise variables_too_deep(settings) from None
        raise BadRequest(f"{what} is not valid JSON in UTF-8: {error}.") from None
