"""GraphQL over HTTP."""

from typing import Any

from graphql import OperationType
from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope, Send

from gateway.access.principal import Principal
from gateway.execution.engine import Request
from gateway.web.credentials import Headers
from gateway.web.operations import Operations, new_request_id
from gateway.web.replies import Reply, accepts, is_about_the_operation
from gateway.web.requests import BadRequest, address_of, read_parameters
from gateway.web.sse import EventStream
from gateway.web.streams import Streams


class GraphqlOverHttp:
    def __init__(self, operations: Operations, streams: Streams) -> None:
        self._operations = operations
        self._streams = streams
        self._settings = operations.backend.settings

    async def serve(self, scope: Scope, headers: Headers, receive: Receive, send: Send) -> None:
        reply = Reply(new_request_id(), headers, send)
        accept = headers.get(b"accept", b"")
        stream = None
        if accepts(accept, b"text/event-stream"):
            stream = EventStream(self._streams, reply.request_id, receive, send)
        # Some clients accept everything on every request, and mean JSON unless they subscribe.
        only_stream = stream if b"json" not in accept else None
        try:
            answer = self._answer(scope, headers, receive, reply.request_id)
            request, principal, response = await self._operations.deadlines.keep(answer)
            if response is None:
                if stream is None:
                    raise BadRequest(
                        "A subscription needs a WebSocket, or `Accept: text/event-stream`.", 406
                    )
                await stream.follow(request, principal)
                return
        except ClientDisconnect:
            pass
        except Exception as error:
            if only_stream and is_about_the_operation(error):
                await only_stream.fail(error)
            else:
                await reply.failure(error)
        else:
            await (only_stream.finish(response) if only_stream else reply.result(response))

    async def _answer(
        self, scope: Scope, headers: Headers, receive: Receive, request_id: str
    ) -> tuple[Request, Principal, dict[str, Any] | None]:
        """A subscription has no response yet: its stream is not under the request's deadline."""
        operations = self._operations
        given = await read_parameters(scope, headers, receive, self._settings)
        principal = await operations.credentials.caller(headers)
        request = operations.prepare(principal, address_of(scope), given)
        kind = request.kind
        if kind is OperationType.SUBSCRIPTION:
            return request, principal, None
        if kind is OperationType.MUTATION and scope["method"] == "GET":
            raise BadRequest("GET serves queries only. Use POST.", 405, allow="POST")
        return request, principal, await operations.run(request, principal, request_id)
