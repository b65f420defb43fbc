import functools
import json
from pathlib import Path

import pytest

from tests.support.tools import ROOT, npm_install, run

SCHEMA = (ROOT / "schema.graphql").read_text("utf-8")
FAULTY = """
type Query { things(first: Int): ThingConnection }
type ThingConnection { edges: [ThingEdge] }
type ThingEdge { node: String }
type PageInfo { hasNextPage: Boolean }
"Not a block." scalar Inline
scalar Bare
interface Named { name: String }
union Either = ThingEdge | PageInfo
enum Size { SMALL }
input Filter { size: Size }
directive @marked on FIELD
"""
# Each rule, with what it must find in FAULTY.
RULES = {
    "relay-arguments": ["`after`"],
    "relay-connection-types": ["`pageInfo`"],
    "relay-edge-types": ["`cursor`"],
    "relay-page-info": ["`hasNextPage`"],
    "description-style": ['scalar "Inline"'],
    "require-description": [
        'for type "Query"',
        'for field "things"',
        'for input value "first"',
        'for scalar "Bare"',
        'for interface "Named"',
        'for union "Either"',
        'for enum "Size"',
        'for enum value "SMALL"',
        'for input "Filter"',
        'for input value "size"',
        'for directive "marked"',
    ],
}


@functools.cache
def lint(schema):
    here = npm_install(Path(__file__).parent)
    messages = json.loads(run("node", "lint.js", cwd=here, input=schema, encoding="utf-8"))
    # A schema that does not parse gets one message, from no rule.
    assert all(message["ruleId"] for message in messages), messages
    return messages


def findings(schema, rule):
    return [
        f"line {message['line']}: {message['message']}"
        for message in lint(schema)
        if message["ruleId"] == f"@graphql-eslint/{rule}"
    ]


@pytest.mark.parametrize("rule", RULES)
def test_the_schema_passes(rule):
    assert findings(SCHEMA, rule) == []


@pytest.mark.parametrize("rule", RULES)
def test_a_faulty_schema_does_not(rule):
    found = "\n".join(findings(FAULTY, rule))
    assert [fault for fault in RULES[rule] if fault not in found] == [], found
