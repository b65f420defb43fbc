"""Errors as a response shows them."""

from collections.abc import Iterable
from typing import Any

from graphql import GraphQLError, ValueNode

from gateway.errors import BadInput, GatewayError, log_unexpected

PARSE_FAILED = "GRAPHQL_PARSE_FAILED"
VALIDATION_FAILED = "GRAPHQL_VALIDATION_FAILED"
INTERNAL = "INTERNAL_SERVER_ERROR"

MOST_ERRORS = 20

ErrorEntry = dict[str, Any]


class Rejected(Exception):
    """The document or its variables are wrong, so nothing ran."""

    def __init__(self, code: str, errors: Iterable[GraphQLError]) -> None:
        self.entries = [{**error.formatted, "extensions": {"code": code}} for error in errors]
        self.extensions = {"code": code}
        super().__init__(" ".join(str(entry["message"]) for entry in self.entries))


def entries_of(error: Exception, request_id: str) -> list[ErrorEntry]:
    """The `errors` of a request that failed as a whole."""
    return error.entries if isinstance(error, Rejected) else [_entry(error, request_id)]


def _is_about_an_argument(error: GraphQLError) -> bool:
    return bool(error.nodes and isinstance(error.nodes[0], ValueNode))


def root_cause(error: GraphQLError) -> Exception:
    cause: Exception = error
    while isinstance(cause, GraphQLError) and cause.original_error:
        if _is_about_an_argument(cause):
            break  # a scalar refused an argument, which is the caller's fault whatever it raised
        cause = cause.original_error
    return cause


def field_entry(error: GraphQLError, request_id: str) -> ErrorEntry:
    cause = root_cause(error)
    if (
        isinstance(cause, GraphQLError)
        and error.path
        and not (cause.extensions or _is_about_an_argument(cause))
    ):
        if cause is error:  # an extension has put it in place of the real one
            return {**error.formatted, "extensions": {"code": INTERNAL}}
        cause = TypeError().with_traceback(cause.__traceback__)  # graphql-core's may quote a value
    return {**error.formatted, **_entry(cause, request_id)}


def _entry(error: Exception, request_id: str) -> ErrorEntry:
    if isinstance(error, GatewayError | Rejected):
        return {"message": str(error), "extensions": error.extensions}
    if isinstance(error, GraphQLError):
        extensions = {"code": BadInput.code, **(error.extensions or {})}
        return {"message": error.message, "extensions": extensions}
    log_unexpected(error, f"request {request_id}")
    return {
        "message": f"Internal server error. The request ID is {request_id}.",
        "extensions": {"code": INTERNAL, "requestId": request_id},
    }
