import pytest
from fastapi import FastAPI
from starlette.applications import Starlette
from starlette.testclient import TestClient

from gateway.errors import SetupError
from gateway.web.app import create_app
from tests.support.processes import create_key


@pytest.fixture
def mounted(sqlite_url, monkeypatch):
    monkeypatch.setenv("GATEWAY_DATABASE_URL", sqlite_url)
    return create_app()


@pytest.mark.parametrize("framework", [Starlette, FastAPI])
def test_it_serves_under_a_path_of_another_application(mounted, sqlite_url, framework):
    app = framework(lifespan=mounted.lifespan)
    app.mount("/crm", mounted)
    credential = {"Authorization": f"Bearer {create_key(sqlite_url)}"}
    with TestClient(app) as http:
        create = {"query": 'mutation { customerCreate(input: {name: "A"}) { customer { id } } }'}
        assert http.post("/crm/graphql", json=create, headers=credential).status_code == 200
        with http.websocket_connect("/crm/graphql", ["graphql-transport-ws"]) as socket:
            socket.send_json({"type": "connection_init", "payload": credential})
            socket.receive_json()
            socket.send_json(
                {
                    "type": "subscribe",
                    "id": "1",
                    "payload": {"query": "{ customers { totalCount } }"},
                }
            )
            assert socket.receive_json()["payload"]["data"] == {"customers": {"totalCount": 1}}
        page = http.get("/crm/", headers={"accept": "text/html"})
        assert page.url.path == "/crm/graphql" and "graphiql/start.js" in page.text
        assert [
            http.get(f"/crm/{path}").status_code for path in ("graphiql/start.js", "readyz")
        ] == [200, 200]


def test_a_forgotten_lifespan_is_pointed_out(mounted):
    app = Starlette()
    app.mount("/crm", mounted)
    with TestClient(app) as http, pytest.raises(SetupError, match="lifespan"):
        http.post("/crm/graphql")
