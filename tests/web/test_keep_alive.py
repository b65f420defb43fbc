import json
import select
import socket
from contextlib import ExitStack, suppress
from http.client import HTTPResponse

from tests.support.processes import create_key, eventually, running_server
from tests.support.sockets import open_socket

HALF_A_HEAD = b"GET /healthz HTTP/1.1\r\nhost: localhost\r\nx-more: "
UPSERT = "mutation($rows: [CustomerUpsertRow!]!) { customerBulkUpsert(rows: $rows) { count } }"
EVENTS = "subscription { events { node { type } } }"


def is_closed(connection, more=b""):
    with suppress(ConnectionError):
        connection.sendall(more)
        if not select.select([connection], [], [], 0)[0] or connection.recv(4096):
            return False
    return True


def test_a_connection_with_no_request_is_closed_and_streams_are_not(sqlite_url):
    key = create_key(sqlite_url)
    with running_server(sqlite_url, keep_alive_timeout=1) as server, ExitStack() as stack:
        websocket = stack.enter_context(open_socket(server, key))
        websocket.subscribe(EVENTS)
        headers = {"accept": "text/event-stream", "authorization": f"Bearer {key}"}
        stream = stack.enter_context(
            server.http.stream("POST", "/graphql", json={"query": EVENTS}, headers=headers)
        )
        address = ("127.0.0.1", server.http.base_url.port)
        silent, half, idle, dripping = (
            stack.enter_context(socket.create_connection(address, 20)) for _ in range(4)
        )
        half.sendall(HALF_A_HEAD)
        for each in (idle, dripping):
            each.sendall(HALF_A_HEAD + b"x\r\n\r\n")
            assert each.recv(4096).startswith(b"HTTP/1.1 200")
        dripping.sendall(HALF_A_HEAD)
        eventually(lambda: is_closed(dripping, b"x"), seconds=4)
        eventually(lambda: all(map(is_closed, (silent, half, idle))), seconds=3)
        server.api(key).create()
        assert websocket.result() == {"node": {"type": "customer.created"}}
        assert any("customer.created" in line for line in stream.iter_lines())


def posted(key, document):
    body = json.dumps({"query": document})
    return (
        f"POST /graphql HTTP/1.1\r\nhost: localhost\r\nauthorization: Bearer {key}\r\n"
        f"content-type: application/json\r\ncontent-length: {len(body)}\r\n\r\n{body}"
    ).encode()


def reply_on(connection):
    reply = HTTPResponse(connection)
    reply.begin()
    return reply


def test_a_write_is_acknowledged_though_what_follows_it_is_not_http(sqlite_url):
    key = create_key(sqlite_url)
    create = 'mutation { customerCreate(id: "ada", input: {}) { customer { id } } }'
    with (
        running_server(sqlite_url) as server,
        socket.create_connection(("127.0.0.1", server.http.base_url.port), 20) as connection,
    ):
        connection.sendall(posted(key, create) + b"junk\r\n\r\n")
        with reply_on(connection) as reply:
            assert json.load(reply)["data"] == {"customerCreate": {"customer": {"id": "ada"}}}
        assert connection.recv(1) == b""


def test_a_connection_is_not_idle_while_its_reply_waits_for_the_reader(sqlite_url):
    key = create_key(sqlite_url)
    copies = " ".join(f"d{n}: description" for n in range(30))
    with running_server(sqlite_url, keep_alive_timeout=1) as server, ExitStack() as stack:
        rows = [{"by": {"id": f"c{n}"}, "input": {"description": "x" * 5000}} for n in range(100)]
        server.api(key)(UPSERT, rows=rows)
        address = ("127.0.0.1", server.http.base_url.port)
        slow = stack.enter_context(socket.create_connection(address, 20))
        slow.sendall(posted(key, f"{{ customers(first: 100) {{ nodes {{ {copies} }} }} }}"))
        with reply_on(slow) as reply:
            opened_later = stack.enter_context(socket.create_connection(address, 20))
            eventually(lambda: is_closed(opened_later))
            assert len(reply.read()) > 15_000_000
        slow.sendall(posted(key, "{ __typename }"))
        with reply_on(slow) as reply:
            assert reply.status == 200
