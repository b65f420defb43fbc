import pytest

from tests.support.clients import Api, running_gateway


@pytest.fixture
def gateway(sqlite_url, clock):
    with running_gateway(sqlite_url, clock, federation=True) as gateway:
        gateway.http.follow_redirects = False
        yield gateway


@pytest.mark.parametrize(("path", "field"), [("/graphql/", "node"), ("/subgraph/", "_service")])
def test_a_trailing_slash_is_served_with_no_redirect(gateway, path, field):
    http, document = gateway.http, '{ __type(name: "Query") { fields { name } } }'
    data = Api(http, path=path)(document)
    assert {"name": field} in data["__type"]["fields"]
    assert http.get(path, params={"query": document}).json()["data"] == data
    assert http.put(path).status_code == 405
    assert "../graphiql/start.js" in http.get(path, headers={"accept": "text/html"}).text
    with http.websocket_connect(path, ["graphql-transport-ws"]) as socket:
        payload = {"authorization": f"Bearer {gateway.api().credential}"}
        socket.send_json({"type": "connection_init", "payload": payload})
        assert socket.receive_json() == {"type": "connection_ack"}


@pytest.mark.parametrize("query", ["", "?query=%7B+a%20%23%C3%AB%7D&variables=%7B%7D"])
def test_the_redirect_from_the_root_keeps_its_query_string(gateway, query):
    assert gateway.http.get(f"/{query}").headers["location"] == f"graphql{query}"
