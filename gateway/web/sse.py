"""GraphQL over server-sent events, with one connection for each operation."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress

from starlette.types import Receive, Send

from gateway.execution.engine import Request
from gateway.storage.records import dump_json
from gateway.web.logs import Call
from gateway.web.streams import CLOSE_TIMEOUT_SECONDS, ShuttingDown, Streams, until_first

# Proxies close a connection that stays silent.
HEARTBEAT_SECONDS = 12
_COMPLETE = b"event: complete\ndata:\n\n"
_HEADERS = [
    (b"content-type", b"text/event-stream; charset=utf-8"),
    (b"cache-control", b"no-store"),
    (b"x-accel-buffering", b"no"),
]


def _next(result: bytes) -> bytes:
    return b"event: next\ndata: %b\n\n" % result


class EventStream:
    def __init__(self, streams: Streams, call: Call, receive: Receive, send: Send) -> None:
        self._streams = streams
        self._call = call
        self._receive = receive
        self._send = send
        self.started = False

    async def follow(self, request: Request) -> None:
        """Serve a subscription. An error before the stream starts is the caller's to report."""
        try:
            with self._streams.connection(self._call.principal) as end:
                subscription = self._streams.subscribe(self._call, request, self._forward)
                await until_first(self._disconnection(), end, subscription)
        except Exception as error:
            if not self.started:
                raise
            with suppress(TimeoutError, OSError):
                # Without `complete`, a client connects again.
                async with asyncio.timeout(CLOSE_TIMEOUT_SECONDS):
                    await (
                        self._write(b"", more=False)
                        if isinstance(error, ShuttingDown)
                        else self.finish({"errors": self._call.fail(error)})
                    )

    async def finish(self, response: object) -> None:
        await self._write(_next(dump_json(response)) + _COMPLETE, more=False)

    async def _forward(self, results: AsyncIterator[bytes]) -> None:
        async def each_result() -> None:
            async for result in results:
                await self._streams.write(self._write(_next(result)))

        await self._write(b":\n\n")
        await until_first(each_result(), self._heartbeat())
        await self._write(_COMPLETE, more=False)

    async def _heartbeat(self) -> None:
        while True:
            await asyncio.sleep(HEARTBEAT_SECONDS)
            await self._write(b":\n\n")

    async def _disconnection(self) -> None:
        while (await self._receive())["type"] != "http.disconnect":
            pass

    async def _write(self, body: bytes, *, more: bool = True) -> None:
        if not self.started:
            self.started, self._call.transport = True, "sse"
            headers = [*_HEADERS, (b"x-request-id", self._call.id.encode())]
            await self._send({"type": "http.response.start", "status": 200, "headers": headers})
        await self._send({"type": "http.response.body", "body": body, "more_body": more})
