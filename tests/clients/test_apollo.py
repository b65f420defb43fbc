import json
import re

from graphql import get_nullable_type, is_object_type

from tests.support.schema import schema
from tests.support.tools import ROOT


def test_apollo_joins_pages_and_updates_its_cache_from_a_mutation(node):
    assert json.loads(node("node", "apollo.js")) == {
        "shown": ["ED", "EDCB", "EDCBA", "EDCxA"],
        "sorted": "AB",
        # Nothing follows the mutation, so the new name came from its reply.
        "requests": ["Page", "Page", "Page", "Page", "Rename"],
    }


def test_the_guides_caches_keep_the_fields_of_an_object_with_no_id(node):
    assert json.loads(node("node", "caches.js")) == {
        "apollo": "Oslo",
        "urql": "Oslo",
        "sentBack": ["Address", "Customer"],
        "warnings": [],
    }


def test_the_guide_lists_every_type_with_no_id_that_apollo_can_merge():
    """Apollo merges no item of a list, and keeps no mutation's payload."""
    held = {
        get_nullable_type(field.type)
        for type_ in schema.type_map.values()
        if is_object_type(type_) and type_.name[:2] != "__"
        if type_ not in (schema.mutation_type, schema.subscription_type)
        for field in type_.fields.values()
    }
    needed = {each.name for each in held if is_object_type(each) and "id" not in each.fields}
    guide = (ROOT / "docs" / "frontend.md").read_text("utf-8")
    listed = re.findall(r"\w+", re.search(r"const withoutId = \[(.*?)\]", guide, re.DOTALL)[1])
    assert set(listed) == needed - {"PageInfo"}  # the guide says why


def test_the_batch_link_gives_each_operation_its_own_result(node):
    assert json.loads(node("node", "batch.js")) == {
        "right": ["A", "GRAPHQL_VALIDATION_FAILED", "CustomerConnection"],
        "wrong": ["UNAUTHENTICATED"] * 3,
        "sizes": [3, 3],
    }
