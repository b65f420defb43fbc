"""GraphQL over HTTP."""

from typing import Any

from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope, Send

from gateway.execution.engine import Engine, Request
from gateway.web.batches import Batch
from gateway.web.credentials import Headers
from gateway.web.logs import Call, is_harmless_id
from gateway.web.operations import Operations
from gateway.web.replies import Reply, accepts, is_about_the_operation
from gateway.web.requests import BadRequest, address_of, read_parameters
from gateway.web.sse import EventStream
from gateway.web.streams import Streams


class GraphqlOverHttp:
    def __init__(self, operations: Operations, engine: Engine, streams: Streams) -> None:
        self._engine = engine
        self._operations = operations
        self._streams = streams
        self._settings = operations.backend.settings

    async def serve(self, scope: Scope, headers: Headers, receive: Receive, send: Send) -> None:
        call = Call("http", address_of(scope))
        if (given_id := headers.get(b"x-request-id")) and is_harmless_id(given_id):
            call.id = given_id.decode()
        reply, accept = Reply(call.id, headers, send), headers.get(b"accept", b"")
        stream = batch = None
        if accepts(accept, b"text/event-stream"):
            stream = EventStream(self._streams, call, receive, send)
        # Some clients accept everything on every request, and mean JSON unless they subscribe.
        only_stream = stream if b"json" not in accept else None
        try:
            answer = await self._operations.deadlines.keep(
                self._answer(call, scope, headers, receive)
            )
            if isinstance(answer, dict):
                await (only_stream.finish(answer) if only_stream else reply.result(answer))
            elif isinstance(answer, list):
                if only_stream:
                    raise BadRequest("A batch is answered in JSON. Accept `application/json`.", 406)
                batch = Batch(self._operations, self._engine, call, answer)
                await batch.serve(headers, reply)
            elif stream:
                await stream.follow(answer)
            else:
                raise BadRequest(
                    "A subscription needs a WebSocket, or `Accept: text/event-stream`.", 406
                )
        except ClientDisconnect:
            call.outcome = "DISCONNECTED"
        except Exception as error:
            entries = call.fail(error)
            if only_stream and is_about_the_operation(error):
                await only_stream.finish({"errors": entries})
            else:
                await reply.failure(error, entries)
        finally:
            if not batch:  # which ends a call for each operation
                self._operations.end(call)

    async def _answer(
        self, call: Call, scope: Scope, headers: Headers, receive: Receive
    ) -> dict[str, Any] | Request | list[Any]:
        """The response, or a subscription or a batch, which the deadline must not simply cancel."""
        operations = self._operations
        given = await read_parameters(scope, headers, receive, self._settings)
        if isinstance(given, list):
            return given
        with operations.load:
            credentials = operations.credentials
            call.principal = credentials.trusted(headers) or await credentials.caller(headers)
            request = operations.prepare(call, self._engine, given)
            if call.kind == "subscription":
                return request
            if call.kind == "mutation" and scope["method"] == "GET":
                raise BadRequest("GET serves queries only. Use POST.", 405, allow="POST")
            return await operations.run(call, request)
