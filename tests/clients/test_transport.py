import json


def test_every_graphql_over_http_audit_passes(node):
    results = json.loads(node("node", "audit.js"))
    assert [result for result in results if result["status"] != "ok"] == []
    assert len(results) == 61


def test_apollo_sends_a_document_once_and_then_its_hash(node):
    assert json.loads(node("node", "persisted.js")) == {
        "counts": [0, 0],
        "requests": ["GET hash", "POST text", "GET hash"],
    }
