import pytest
from pydantic import ValidationError

from gateway.settings import Settings
from tests.support.clients import Api, running_gateway

APP = "https://app.example.com"


@pytest.mark.parametrize(
    ("listed", "allowed"),
    [("", None), ("https://other.example", None), (f"http://localhost:5173, {APP}/", APP)],
)
def test_only_a_listed_origin_may_read_replies(sqlite_url, clock, listed, allowed):
    with running_gateway(sqlite_url, clock, cors_origins=listed) as gateway:
        asked = {
            "origin": APP,
            "access-control-request-method": "POST",
            "access-control-request-headers": "authorization",
        }
        preflight = gateway.http.options("/graphql", headers=asked)
        refused = Api(gateway.http, "wrong").post("{ __typename }", origin=APP)
    assert preflight.is_success == bool(allowed)
    for reply in (preflight, refused):
        assert reply.headers.get("access-control-allow-origin") == allowed


def test_an_origin_with_a_path_is_refused_at_start():
    with pytest.raises(ValidationError, match="no path"):
        Settings(cors_origins=f"{APP}/admin", _env_file=None)
