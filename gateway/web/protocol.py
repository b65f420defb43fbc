"""All that depends on the inside of uvicorn's HTTP protocol, whose minor version is pinned."""

import socket
import time
from contextlib import suppress
from functools import partial
from typing import Any

import httptools
from starlette.types import Receive, Send
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle


def whole_body(receive: Receive, most_bytes: int) -> bytearray | None:
    """The request's body, if `receive` is uvicorn's own and all of a small one has come."""
    cycle = getattr(receive, "__self__", None)
    if type(cycle) is not RequestResponseCycle or cycle.more_body or cycle.disconnected:
        return None
    if len(cycle.body) > most_bytes or cycle.flow.read_paused:
        return None
    body, cycle.body = cycle.body, bytearray()
    return body


def write_whole(send: Send, head: bytes, body: bytes) -> bool:
    """Write a 200 in one packet, if `send` is uvicorn's own and has nothing to add or wait for.

    Through ASGI it takes two system calls, and a check of each header.
    """
    cycle = getattr(send, "__self__", None)
    if type(cycle) is not RequestResponseCycle or not cycle.keep_alive or cycle.access_log:
        return False
    if cycle.disconnected or cycle.flow.write_paused:
        return False
    for header in cycle.default_headers:
        head += b"%b: %b\r\n" % header
    cycle.transport.write(b"HTTP/1.1 200 OK\r\n%b\r\n%b" % (head, body))
    cycle.response_started = cycle.response_complete = True
    cycle.message_event.set()
    cycle.on_response()
    return True


class HttpProtocol(HttpToolsProtocol):
    _resuming = False

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        self._idle_since = time.monotonic()
        self._idle_timer = self.loop.call_later(self.timeout_keep_alive, self._close_if_idle)
        # uvloop accepts one connection a turn. Under load the rest would wait in the kernel's
        # queue, where they can be neither counted nor shed.
        with suppress(OSError):  # none is left
            while True:
                waiting, _ = self.config.loaded_app.state.listener.accept()
                task = self.loop.create_task(self._adopt(waiting))
                self.tasks.add(task)
                task.add_done_callback(self.tasks.discard)

    def _close_if_idle(self) -> None:
        """One timer for the connection, where uvicorn has one for each request.

        It also runs from the start, and until a whole head has come.
        """
        left: float = self.timeout_keep_alive
        if not (self.flow.write_paused or (self.cycle and not self.cycle.response_complete)):
            left -= time.monotonic() - self._idle_since
        if left > 0:
            self._idle_timer = self.loop.call_later(left, self._close_if_idle)
        else:
            self.timeout_keep_alive_handler()

    def on_response_complete(self) -> None:
        self._idle_since = time.monotonic()
        if self.pipeline or self.flow.read_paused:
            super().on_response_complete()
            self._unset_keepalive_if_required()

    def resume_writing(self) -> None:
        self._idle_since = time.monotonic()  # a slow reader has only now taken its reply
        super().resume_writing()

    def connection_lost(self, exc: Exception | None) -> None:
        self._idle_timer.cancel()
        super().connection_lost(exc)

    async def _adopt(self, connection: socket.socket) -> None:
        protocol = partial(HttpProtocol, self.config, self.server_state, self.app_state)
        await self.loop.connect_accepted_socket(protocol, connection)

    def data_received(self, data: bytes) -> None:
        while data:
            try:
                self.parser.feed_data(data)
            except httptools.HttpParserUpgrade as upgrade:
                if not self._should_upgrade():
                    data = self._decline_upgrade() + data[upgrade.args[0] :]
                    continue
                self._idle_timer.cancel()
                self.handle_websocket_upgrade()
            except httptools.HttpParserError:
                self.logger.warning("A request was not valid HTTP.")
                if self.cycle and not (self.cycle.response_complete or self.cycle.more_body):
                    # A 400 would pass for the reply to the request before, which may have written.
                    self.cycle.keep_alive = False
                else:
                    self.send_400_response("The request is not valid HTTP.")
            return

    def _decline_upgrade(self) -> bytes:
        """Go on in HTTP/1.1. Returns a head that makes a new parser expect this request's body.

        httptools takes a request that offers an upgrade, such as to h2c, to end with its head.
        """
        self.parser = httptools.HttpRequestParser(self)
        self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # as uvicorn's has
        self._resuming = self.cycle.more_body = True
        framing = [
            b"%b: %b\r\n" % header
            for header in self.headers
            if header[0] in (b"content-length", b"transfer-encoding")
        ]
        return b"POST / HTTP/1.1\r\n%b\r\n" % b"".join(framing)

    def on_headers_complete(self) -> None:
        if self._resuming:
            self._resuming = False
        else:
            super().on_headers_complete()

    def shutdown(self) -> None:
        # uvicorn waits for every response to end, and an event stream would never do so.
        self.config.loaded_app.service.streams.end_all()
        super().shutdown()
