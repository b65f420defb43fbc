import json

from tests.support.processes import create_key, running_server
from tests.support.sockets import open_socket


def test_each_operation_gets_a_json_line_with_nothing_that_was_sent(sqlite_url, tmp_path):
    key, path = create_key(sqlite_url), tmp_path / "log"
    write = """mutation SignUp($name: String) {
      customerCreate(input: {name: $name, email: "SECRET@example.com"}) { customer { name } }
    }"""
    with path.open("w") as log, running_server(sqlite_url, stderr=log, log_requests=True) as server:
        reply = server.api(key).post(write, {"name": "SECRET"})
        server.api(key).post(write, {"name": ["SECRET"]})
        server.api("SECRET").post("{ SECRET }")
        server.http.get("/graphql", params={"query": '{ "SECRET', "operationName": "SECRET"})
        with open_socket(server, key) as socket:
            socket.start('query Find { customers(email: "SECRET") { totalCount } }')
            socket.result()
        server.http.get("/graphql?SECRET", headers={"connection": "upgrade", "upgrade": "SECRET"})
    assert "SECRET" not in path.read_text() and key not in path.read_text()
    lines = [
        line for line in map(json.loads, path.read_text().splitlines()) if "request_id" in line
    ]
    assert [(line["transport"], line["operation"], line["outcome"]) for line in lines[:5]] == [
        ("http", "SignUp", "OK"),
        ("http", None, "BAD_USER_INPUT"),
        ("http", None, "UNAUTHENTICATED"),
        ("http", None, "GRAPHQL_PARSE_FAILED"),
        ("websocket", "Find", "OK"),
    ]
    assert lines[0]["request_id"] == reply.headers["x-request-id"]
    assert lines[0]["actor"].startswith("key:") and lines[0]["duration_ms"] > 0
