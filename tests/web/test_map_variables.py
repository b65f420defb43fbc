"""Variables as the values of a `StringMap` that is written in the document."""

import pytest

from tests.support.clients import running_gateway

FIND = """query($plan: String) {
  customers(filter: {metadata: {plan: $plan, region: "eu"}}) { nodes { name } }
}"""
UPDATE = """mutation($id: ID!, $plan: String, $app: ID = "u1") {
  customerUpdate(id: $id, input: {metadata: {plan: $plan}, externalIds: {app: $app}}) {
    customer { metadata externalIds }
  }
}"""


@pytest.fixture(params=["compiled", "reference"])
def api(request, sqlite_url, clock):
    with running_gateway(sqlite_url, clock, executor=request.param) as gateway:
        yield gateway.api()


def test_a_filter_takes_one_and_refuses_it_null_or_missing(api):
    for plan in ("pro", "free"):
        api.create(name=plan, metadata={"plan": plan, "region": "eu"})
    for plan in ("pro", "free"):
        assert api(FIND, plan=plan) == {"customers": {"nodes": [{"name": plan}]}}
    for variables in ({}, {"plan": None}):
        code, message = api.error(FIND, **variables)
        assert code == "BAD_USER_INPUT" and "`filter.metadata.plan`" in message


def test_in_an_input_a_missing_one_keeps_its_key_and_a_null_removes_it(api):
    id = api.create()
    for variables, metadata in (
        ({"plan": "pro"}, {"plan": "pro"}),
        ({}, {"plan": "pro"}),
        ({"plan": None}, {}),
    ):
        written = api(UPDATE, id=id, **variables)["customerUpdate"]["customer"]
        assert written == {"metadata": metadata, "externalIds": {"app": "u1"}}


def test_what_is_no_string_is_the_callers_error(api):
    code, message = api.error(FIND.replace("String", "Int"), plan=1)
    assert code == "BAD_USER_INPUT" and "whose values are strings" in message
    for wrong in (FIND.replace('"eu"', "1"), FIND.replace("plan: $plan", "plan: [$plan]")):
        assert api.error(wrong, plan="pro")[0] == "GRAPHQL_VALIDATION_FAILED"
