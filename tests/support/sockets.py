"""A `graphql-transport-ws` client for a running server."""

import json
from contextlib import contextmanager
from itertools import count

from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect


class Socket:
    def __init__(self, connection):
        self.connection = connection
        self._ids = count()

    def send(self, type, **rest):
        self.connection.send(json.dumps({"type": type, **rest}))

    def receive(self):
        return json.loads(self.connection.recv(timeout=20))

    def start(self, document, **variables):
        id = str(next(self._ids))
        self.send("subscribe", id=id, payload={"query": document, "variables": variables})
        return id

    def subscribe(self, document, **variables):
        """Returns once it is live. The protocol has no word for that, so later queries stand in."""
        id = self.start(document, **variables)
        for _ in range(5):
            self.start('{ node(id: "evt_none") { id } }')
            assert [self.receive()["type"] for _ in range(2)] == ["next", "complete"]
        return id

    def result(self):
        message = self.receive()
        assert message["type"] == "next" and "errors" not in message["payload"], message
        return next(iter(message["payload"]["data"].values()))

    def closing(self):
        """The code and reason with which the server closes, after whatever comes first."""
        try:
            while True:
                self.receive()
        except ConnectionClosed as closed:
            return closed.rcvd.code, closed.rcvd.reason


@contextmanager
def raw_socket(server, protocol="graphql-transport-ws", **options):
    url = server.url.replace("http", "ws")
    with connect(url, subprotocols=[protocol], proxy=None, **options) as connection:
        yield Socket(connection)


@contextmanager
def open_socket(server, credential, **options):
    with raw_socket(server, **options) as socket:
        socket.send("connection_init", payload={"Authorization": f"Bearer {credential}"})
        assert socket.receive() == {"type": "connection_ack"}
        yield socket
