import json

import pytest
from graphql import GraphQLNonNull, get_named_type, is_leaf_type

from gateway.writes.kinds import node_tables
from tests.support.clients import Api
from tests.support.databases import sql
from tests.support.schema import schema

CARD = {"brand": "visa", "last4": "4242", "expMonth": 1, "expYear": 2030}
STAFF_ONLY = {"metadata": {"note": "STAFF"}}


def add_sample_records(api, mark):
    """A customer that owns one of everything, with `mark` in each text."""
    card = {"type": "card", "card": CARD, "billingDetails": {"name": mark}, **STAFF_ONLY}
    method = api.write("paymentMethodCreate", input=card)["id"]
    id = api.create(
        name=mark,
        email=f"{mark}@example.com",
        description="STAFF",
        externalIds={"crm": f"STAFF{mark}"},
        source=method,
        invoiceSettings={"defaultPaymentMethod": method},
        promotionCode="SHARED",
        balance=-100,
        **STAFF_ONLY,
    )
    api.write("taxIdCreate", customer=id, input={"type": "ae_trn", "value": mark})
    api.write("promotionCodeCreate", coupon="OFFER", input={"code": mark, "customer": id})
    items = [{"description": mark, "unitAmount": 1000}]
    api.write(
        "subscriptionCreate", customer=id, input={"items": items, "coupon": "OFFER", **STAFF_ONLY}
    )
    (draft,) = api.customer(id, "invoices { nodes { id } }")["invoices"]["nodes"]
    api.write("invoiceFinalize", id=draft["id"])
    return id


@pytest.fixture
def two(api):
    api.write(
        "couponCreate", id="OFFER", input={"percentOff": 10, "duration": "FOREVER", **STAFF_ONLY}
    )
    api.write("promotionCodeCreate", coupon="OFFER", input={"code": "SHARED", **STAFF_ONLY})
    api.write("testClockCreate", frozenTime="2026-01-01T00:00:00Z", name="STAFF")
    api.write("webhookEndpointCreate", url="https://example.com/STAFF", types=["coupon.deleted"])
    return add_sample_records(api, "MINE"), add_sample_records(api, "THEIRS")


def walk(token, type_, around, seen, found):
    """Ask for each field of each type reachable from here. `found` gets None for a refusal."""
    for name, field in type_.fields.items():
        if any(
            isinstance(each.type, GraphQLNonNull) and not each.default
            for each in field.args.values()
        ):
            continue
        inner = get_named_type(field.type)
        reply = token.post(around(name if is_leaf_type(inner) else f"{name} {{ __typename }}"))
        place = f"{type_.name}.{name}"
        if errors := reply.json().get("errors"):
            assert errors[0]["extensions"]["code"] == "FORBIDDEN", errors
            found[place] = None
            continue
        found[place] = found.get(place, "") + reply.text
        if not is_leaf_type(inner) and place not in seen:
            seen.add(place)
            walk(
                token, inner, lambda below, name=name: around(f"{name} {{ {below} }}"), seen, found
            )


def test_no_path_of_the_schema_leads_a_token_to_anything_but_its_own(start, database_url, api, two):
    mine, theirs = two
    token, found = (
        Api(
            start(rate_limit_customers=0, max_depth=50, max_cost=10**18).http,
            api.token(mine).credential,
        ),
        {},
    )
    walk(token, schema.query_type, lambda below: f"{{ {below} }}", set(), found)

    everything, owned = [], set()
    for model in node_tables():
        everything += [id for (id,) in sql(database_url, f"SELECT id FROM {model.__tablename__}")]
        if "customer_id" in model.model_fields and model.noun != "event":
            its = f"SELECT id FROM {model.__tablename__} WHERE customer_id = $1"
            owned.update(id for (id,) in sql(database_url, its, mine))
    nodes = [node for node in token.query("nodes", "id __typename", ids=everything) if node]
    assert {node["id"] for node in nodes} == {mine, *owned}
    seen = set(found)
    for node in nodes:
        around = f'{{ node(id: "{node["id"]}") {{ ... on {node["__typename"]} {{ %s }} }} }}'
        walk(token, schema.type_map[node["__typename"]], around.__mod__, seen, found)

    shown = "".join(filter(None, found.values()))
    assert "MINE" in shown and "SHARED" in shown
    assert not [word for word in ("THEIRS", "STAFF", theirs) if word in shown]
    assert [place for place in found if place.startswith("Query.") and found[place]] == [
        "Query.viewer"
    ]
    assert {
        place
        for place in found
        if not found[place] and not place.startswith("Query.") and not place.endswith(".metadata")
    } == {
        *(
            f"Customer.{name}"
            for name in ("description", "externalIds", "customerAccount", "events", "testClock")
        ),
        *(
            f"{type_}.{name}"
            for type_ in ("Coupon", "PromotionCode")
            for name in ("maxRedemptions", "timesRedeemed", "updated")
        ),
        "Customer.stripe",
        "Coupon.valid",
        "BalanceTransaction.description",
    }


def test_a_token_can_call_one_mutation_and_write_only_contact_details(api):
    def open_to_tokens(fields):
        return {
            name
            for name, field in fields.items()
            if any(
                scope.startswith(("own:", "authenticated"))
                for scope in field.extensions["access"][0]
            )
        }

    assert open_to_tokens(schema.query_type.fields) == {"viewer", "customer", "node", "nodes"}
    assert open_to_tokens(schema.mutation_type.fields) == {"customerUpdate"}
    assert open_to_tokens(schema.subscription_type.fields) == {"customerChanged"}
    id = api.create(name="Ada")
    token, allowed = api.token(id), set()
    document = """mutation($id: ID!, $input: CustomerInput!) {
      customerUpdate(id: $id, input: $input) { __typename }
    }"""
    for name in schema.type_map["CustomerInput"].fields:
        if "FORBIDDEN" not in token.post(document, {"id": id, "input": {name: None}}).text:
            allowed.add(name)
    assert allowed == {
        "name",
        "individualName",
        "businessName",
        "phone",
        "address",
        "shipping",
        "preferredLocales",
    }
    assert token.update(id, "phone", phone="555") == {"phone": "555"}
    assert api.query("events", "nodes { actor }", first=1)["nodes"] == [{"actor": f"customer:{id}"}]


def test_another_customer_looks_like_none(api):
    token, other = api.token(api.create()), api.create(name="Other")

    def replies(id):
        write = token.attempt("customerUpdate", id=id, input={"name": "X"}, expectedVersion=9)
        return json.dumps([write, token.query("customer", "id", id=id, includeDeleted=True)])

    assert replies(other) == replies("cus_none")
    assert api.customer(other, "name") == {"name": "Other"}


@pytest.mark.parametrize("ending", ["customerDelete", "customerErase", "time"])
def test_a_token_ends(api, clock, ending):
    id = api.create(name="Ada")
    token = api.token(id, expiresIn=60)
    clock.advance(seconds=59)
    assert token.query("viewer", "name") == {"name": "Ada"}
    if ending == "time":
        clock.advance(seconds=1)
    else:
        api.write(ending, id=id)
        api.attempt("customerRestore", id=id)
    assert token.post("{ viewer { id } }").status_code == 401


def test_a_token_has_no_more_than_its_issuer(gateway, api):
    token = gateway.api("customers:read", "customers:write").token(api.create(name="Ada"))
    assert token.query("viewer", "name") == {"name": "Ada"}
    assert token.query_error("viewer", "invoices { totalCount }")[0] == "FORBIDDEN"
    assert api.query("viewer", "id") is None


def test_issuing_is_refused_with_a_reason(api):
    id = api.create()
    api.write("customerDelete", id=id)
    document = """mutation($id: ID!) {
      customerTokenCreate(id: $id, expiresIn: 0) { token userErrors { code } }
    }"""
    assert api(document, id=id)["customerTokenCreate"] == {
        "token": None,
        "userErrors": [{"code": "INVALID"}, {"code": "INVALID_STATE"}],
    }
