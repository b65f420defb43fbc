import hashlib

import pytest

from tests.support.clients import running_gateway

CREATE = "mutation { customerCreate(input: {}) { customer { id } } }"
MODERN = "application/graphql-response+json"


@pytest.fixture
def api(sqlite_url, clock):
    with running_gateway(sqlite_url, clock) as gateway:
        api = gateway.api()
        api.http.headers["authorization"] = f"Bearer {api.credential}"
        yield api


def test_get_serves_queries_only(api):
    read = api.http.get("/graphql", params={"query": "{ customers { totalCount } }"})
    assert read.json()["data"] == {"customers": {"totalCount": 0}}
    assert read.headers["cache-control"] == "no-store"
    write = api.http.get("/graphql", params={"query": CREATE})
    assert (write.status_code, write.headers["allow"]) == (405, "POST")
    assert api.http.put("/graphql", json={"query": CREATE}).status_code == 405
    assert api.names() == []


def test_what_a_form_can_post_is_refused(api):
    for body in (
        {"data": {"query": CREATE}},
        {"files": {"operations": (None, f'{{"query": "{CREATE}"}}')}},
        {"content": f'{{"query": "{CREATE}"}}', "headers": {"content-type": "text/plain"}},
    ):
        assert api.http.post("/graphql", **body).status_code == 415
    assert api.names() == []


def test_a_body_with_no_declared_length_is_limited_too(api):
    chunks = (b" " * 2**16 for _ in range(17))
    response = api.http.post(
        "/graphql", content=chunks, headers={"content-type": "application/json"}
    )
    assert response.status_code == 413


def test_the_status_of_a_refusal_follows_the_accepted_type(api):
    assert api.post("{ typo }").status_code == 200
    modern = api.post("{ typo }", accept=f"{MODERN}, application/json;q=0.9")
    assert (modern.status_code, modern.headers["content-type"]) == (400, f"{MODERN}; charset=utf-8")
    assert api.post("{ typo }", accept=f"{MODERN};q=0, application/json").status_code == 200


@pytest.mark.parametrize(
    ("asked", "encoding"), [("br, GZIP", "gzip"), ("identity", None), ("gzip;q=0", None)]
)
def test_a_large_reply_is_compressed_when_asked(api, asked, encoding):
    api.create(description="d" * 5000)
    response = api.post("{ customers { nodes { description } } }", **{"accept-encoding": asked})
    assert response.headers.get("content-encoding") == encoding
    assert "d" * 5000 in response.text


def test_a_persisted_query_cannot_be_stored_under_another_hash(api):
    digest = hashlib.sha256(b"{ __typename }").hexdigest()
    extensions = {"persistedQuery": {"version": 1, "sha256Hash": digest}}
    forged = api.http.post("/graphql", json={"query": CREATE, "extensions": extensions})
    assert forged.status_code == 400
    (error,) = api.http.post("/graphql", json={"extensions": extensions}).json()["errors"]
    assert error["extensions"]["code"] == "PERSISTED_QUERY_NOT_FOUND"
