"""What only a real server shows: how it reads and writes HTTP."""

import json
import re
import socket

import pytest

from tests.support.processes import running_server

APP = "https://app.example.com"
BODY = json.dumps({"query": "{ __typename }"}).encode()
H2C = b"connection: Upgrade, HTTP2-Settings\r\nupgrade: h2c\r\nhttp2-settings: AAMAAABk\r\n"
SIZED = b"content-length: %d\r\n\r\n%b" % (len(BODY), BODY)
CHUNKED = b"transfer-encoding: chunked\r\n\r\n%x\r\n%b\r\n0\r\n\r\n" % (len(BODY), BODY)
POST = b"POST /graphql HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/json\r\n"
LAST = POST + b"connection: close\r\n" + SIZED


@pytest.fixture(scope="module")
def server(sqlite_databases):
    url = sqlite_databases.create()
    with running_server(url, cors_origins=APP) as server:
        yield server
    sqlite_databases.drop(url)


def connect(server):
    return socket.create_connection(("127.0.0.1", server.http.base_url.port), timeout=20)


def replies(connection):
    """The status of each reply until the server closes, and how many have the query's data."""
    with connection.makefile("rb") as stream:
        received = stream.read()
    statuses = [int(each) for each in re.findall(rb"HTTP/1\.1 (\d+)", received)]
    return statuses, received.count(b'{"__typename":"Query"}')


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        (POST + H2C + SIZED + LAST, ([200, 200], 2)),
        (POST + H2C + CHUNKED + POST + H2C + SIZED + LAST, ([200, 200, 200], 3)),
        (POST + H2C + b"connection: close\r\n" + SIZED, ([200], 1)),
        (b"GET /healthz HTTP/1.1\r\n" + H2C + b"\r\n" + LAST, ([200, 200], 1)),
        (POST + H2C + b"transfer-encoding: chunked\r\n\r\nnot a chunk\r\n", ([400], 0)),
    ],
    ids=["sized", "chunked", "closing", "no body", "broken"],
)
def test_an_offer_of_http2_is_declined_and_the_connection_goes_on(server, sent, expected):
    with connect(server) as connection:
        connection.sendall(sent)
        assert replies(connection) == expected


def test_the_body_may_come_after_the_offer(server):
    with connect(server) as connection:
        connection.sendall(POST + H2C + b"expect: 100-continue\r\n" + SIZED.removesuffix(BODY))
        assert connection.recv(100).startswith(b"HTTP/1.1 100")
        connection.sendall(BODY + LAST)
        assert replies(connection) == ([200, 200], 2)


def test_head_is_answered_for_an_allowed_origin(server):
    reply = server.http.head("/healthz", headers={"origin": APP}, timeout=10)
    assert (reply.status_code, reply.headers["access-control-allow-origin"]) == (200, APP)
    assert server.api().post("{ __typename }", origin=APP).status_code == 200
