import json

import pytest

each_client = pytest.mark.parametrize("client", ["graphql-ws", "graphql-sse"])


@each_client
def test_customer_changed_follows_one_customer(node, client):
    names = json.loads(node("node", "live.js", client, "customerChanged"))
    assert names == ["Ada King", "Ada Lovelace"]


@each_client
def test_events_resume_from_a_cursor_with_no_gap_or_repeat(node, client):
    assert json.loads(node("node", "live.js", client, "resume")) == [
        {"stored": "1", "current": "1"},
        {"stored": "2", "current": "3"},
        {"stored": "3", "current": "3"},
        {"stored": "4", "current": "4"},
    ]


@pytest.mark.parametrize(("client", "code"), [("graphql-ws", 4403), ("graphql-sse", 401)])
def test_a_wrong_credential_is_refused(node, client, code):
    assert json.loads(node("node", "live.js", client, "wrongCredential")) == code
