"""HTTP on loopback, in a thread."""

import json
import socket
import sys
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from urllib.parse import unquote


class Server:
    def __init__(self, handle):
        self.crashes = []
        self._handle = handle
        self._thread = None
        self._listener = _Listener(0, handle, self.crashes)
        self.port = self._listener.server_address[1]

    def start(self):
        if not self._thread:
            self._listener.server_activate()
            serve = self._listener.serve_forever
            self._thread = threading.Thread(target=serve, args=(0.01,), daemon=True)
            self._thread.start()

    def stop(self):
        """Refuses connections. The port stays bound, so that nothing else takes it."""
        self.close()
        self._listener = _Listener(self.port, self._handle, self.crashes)

    def close(self):
        if self._thread:
            self._listener.shutdown()
            self._thread = None
        self._listener.server_close()
        for connection in self._listener.connections.copy():
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)


class _Listener(ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = 128

    def __init__(self, port, handle, crashes):
        super().__init__(("127.0.0.1", port), _Handler, bind_and_activate=False)
        self.handle, self.crashes, self.connections = handle, crashes, set()
        self.server_bind()

    def process_request(self, request, client_address):
        self.connections.add(request)
        super().process_request(request, client_address)

    def close_request(self, request):
        self.connections.discard(request)
        super().close_request(request)

    def handle_error(self, request, client_address):
        if not isinstance(sys.exception(), ConnectionError):
            self.crashes.append(sys.exception())


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def answer(self):
        path, _, query = self.path.partition("?")
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        form = "&".join(filter(None, (query, sent)))
        status, headers, body = self.server.handle(self.command, unquote(path), self.headers, form)
        content = json.dumps(body).encode()
        self.send_response_only(status)
        headers |= {"Content-Type": "application/json", "Content-Length": len(content)}
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = do_DELETE = do_PUT = do_PATCH = answer
