import json


def test_apollo_joins_pages_and_updates_its_cache_from_a_mutation(node):
    assert json.loads(node("node", "apollo.js")) == {
        "shown": ["ED", "EDCB", "EDCBA", "EDCxA"],
        "sorted": "AB",
        # Nothing follows the mutation, so the new name came from its reply.
        "requests": ["Page", "Page", "Page", "Page", "Rename"],
    }
