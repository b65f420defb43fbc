import json
import re

import pytest
from graphql import GraphQLNonNull, get_named_type, is_enum_type, is_leaf_type, is_list_type

from gateway.writes.kinds import node_tables
from tests.support.clients import Api
from tests.support.databases import sql
from tests.support.schema import schema

CARD = {"brand": "visa", "last4": "4242", "expMonth": 1, "expYear": 2030}
STAFF_ONLY = {"metadata": {"note": "STAFF"}}
WITHOUT_ALLOW = {
    *("viewer", "customer", "node", "nodes", "customerUpdate"),
    *("name", "individualName", "businessName", "phone", "address", "shipping", "preferredLocales"),
}
ADDED_BY = {
    "CANCEL_SUBSCRIPTIONS": {"subscriptionCancel"},
    "PAYMENT_METHODS": {
        "paymentMethodDetach",
        "defaultSource",
        "invoiceSettings.defaultPaymentMethod",
    },
    "TAX_IDS": {"taxIdCreate", "taxIdDelete"},
    "ADDRESSES": {"addressCreate", "addressUpdate", "addressDelete"},
    "CONSENT": {"marketingConsent"},
    "REQUEST_ERASURE": {"requestToBeForgotten"},
}
UPDATE = """mutation($id: ID!, $input: CustomerInput!) {
  customerUpdate(id: $id, input: $input) { __typename }
}"""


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
        tags=["STAFF"],
        marketingConsent={"email": {"state": "SUBSCRIBED", "source": mark}},
        **STAFF_ONLY,
    )
    api.write("addressCreate", customer=id, input={"address": {"city": mark}})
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
    assert "MINE" in found["Consent.source"] and found["SavedAddress.address"]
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
        "Customer.duplicates",
        "Customer.mergedInto",
        "Customer.stripe",
        "Customer.tags",
        "Coupon.valid",
        "BalanceTransaction.description",
    }


def test_no_permission_opens_anything_to_read():
    """So the walk above holds for every token."""
    assert {
        type_.name
        for type_ in schema.type_map.values()
        for field in getattr(type_, "fields", {}).values()
        if any(f"own:{name}" in str(field.extensions.get("access")) for name in ADDED_BY)
    } == {"Mutation", "CustomerInput", "InvoiceSettingsInput"}


def least_literal(type_):
    """The smallest value that passes validation."""
    type_ = type_.of_type
    if is_list_type(type_):
        return "[]"
    if is_enum_type(type_):
        return next(iter(type_.values))
    if is_leaf_type(type_):
        literals = {
            "Int": "1",
            "SafeInt": "1",
            "Boolean": "true",
            "DateTime": '"2026-01-01T00:00:00Z"',
        }
        return literals.get(type_.name, '"x"')
    return f"{{ {required(type_.fields)} }}"


def required(inputs):
    return " ".join(
        f"{name}: {least_literal(each.type)}"
        for name, each in inputs.items()
        if isinstance(each.type, GraphQLNonNull) and not each.default
    )


def try_everything(token, id):
    """For each root field and each field of the input, the message that forbids it, or None."""

    def refusal(document, **variables):
        errors = token.post(document, variables).json().get("errors", [])
        codes = {each["extensions"]["code"] for each in errors}
        assert codes <= {"FORBIDDEN", "BAD_USER_INPUT"}, errors
        return errors[0]["message"] if "FORBIDDEN" in codes else None

    found = {}
    for operation, root in (("query", schema.query_type), ("mutation", schema.mutation_type)):
        for name, field in root.fields.items():
            arguments = f"({required(field.args)})" if required(field.args) else ""
            below = "" if is_leaf_type(get_named_type(field.type)) else "{ __typename }"
            found[name] = refusal(f"{operation} {{ {name}{arguments} {below} }}")
    for name in schema.type_map["CustomerInput"].fields:
        found[name] = refusal(UPDATE, id=id, input={name: None})
    for name in schema.type_map["InvoiceSettingsInput"].fields:
        given = {"invoiceSettings": {name: None}}
        found[f"invoiceSettings.{name}"] = refusal(UPDATE, id=id, input=given)
    return found


def test_each_permission_adds_exactly_its_own_rights_and_refusals_name_it(start):
    api = start(rate_limit_customers=0).api()
    id = api.create(email="ada@example.com", invoiceSettings={"footer": "Thanks"})
    assert set(ADDED_BY) == set(schema.type_map["CustomerTokenPermission"].values)

    refusals = try_everything(api.token(id), id)
    assert {name for name, message in refusals.items() if not message} == WITHOUT_ALLOW
    assert not [each for each in refusals.values() if re.search(r"scope|admin|own:", each or "")]
    for permission, added in ADDED_BY.items():
        found = try_everything(api.token(id, allow=[permission]), id)
        assert {name for name, message in found.items() if not message} == WITHOUT_ALLOW | added
        assert all(f"`allow: [{permission}]`" in refusals[name] for name in added)
    assert api.customer(id, "email invoiceSettings { footer }") == {
        "email": "ada@example.com",
        "invoiceSettings": {"footer": "Thanks"},
    }


def test_a_token_can_subscribe_only_to_its_customer():
    assert {
        name
        for name, field in schema.subscription_type.fields.items()
        if any(each.startswith(("own:", "authenticated")) for each in field.extensions["access"][0])
    } == {"customerChanged"}


def test_a_token_writes_under_its_own_name(api):
    id = api.create(name="Ada")
    assert api.token(id).update(id, "phone", phone="555") == {"phone": "555"}
    assert api.query("events", "nodes { actor }", first=1)["nodes"] == [{"actor": f"customer:{id}"}]


def test_permissions_reach_only_the_tokens_own_objects(api, shop, two):
    mine, theirs = two
    token = api.token(mine, allow=list(ADDED_BY))

    def attempts(id):
        card, subscription, tax_id, address = (
            shop.list(id, name, "id")[0]
            for name in ("paymentMethods", "subscriptions", "taxIds", "addresses")
        )
        calls = [
            ("customerUpdate", {"id": mine, "input": {"defaultSource": card}}),
            (
                "customerUpdate",
                {"id": mine, "input": {"invoiceSettings": {"defaultPaymentMethod": card}}},
            ),
            (
                "customerUpdate",
                {"id": id, "input": {"marketingConsent": {"email": {"state": "UNSUBSCRIBED"}}}},
            ),
            ("customerUpdate", {"id": id, "input": {"requestToBeForgotten": True}}),
            ("subscriptionCancel", {"id": subscription, "atPeriodEnd": True}),
            ("subscriptionCancel", {"id": subscription}),
            ("paymentMethodDetach", {"id": card}),
            ("taxIdCreate", {"customer": id, "input": {"type": "ae_trn", "value": "1"}}),
            ("taxIdDelete", {"id": tax_id}),
            ("addressCreate", {"customer": id, "input": {"address": {"city": "Bonn"}}}),
            ("addressUpdate", {"id": address, "input": {"label": "Home"}}),
            ("addressDelete", {"id": address}),
        ]
        return {
            tuple(each["code"] for each in token.attempt(name, **arguments)["userErrors"])
            for name, arguments in calls
        }

    newest = api.query("events", "nodes { id }", first=1)
    assert attempts(theirs) == {("NOT_FOUND",)}
    ownerless = {"type": "ae_trn", "value": "2"}
    assert token.refusal("taxIdCreate", input=ownerless) == ["REQUIRED customer"]
    assert api.query("events", "nodes { id }", first=1) == newest
    assert attempts(mine) == {()}
    assert shop.list(mine, "subscriptions", "status") == ["CANCELED"]
    assert shop.list(mine, "paymentMethods", "id") == []


def test_a_token_chooses_a_default_but_never_attaches(api, shop):
    id, card = api.create(), shop.card()
    token = api.token(id, allow=["PAYMENT_METHODS"])
    choice = {"invoiceSettings": {"defaultPaymentMethod": card}}
    assert token.refusal("customerUpdate", id=id, input=choice) == [
        "NOT_FOUND input.invoiceSettings.defaultPaymentMethod"
    ]
    api.write("paymentMethodAttach", id=card, customer=id)
    assert token.update(id, "invoiceSettings { defaultPaymentMethod { id } }", **choice) == {
        "invoiceSettings": {"defaultPaymentMethod": {"id": card}}
    }


def test_a_token_may_send_the_email_back_but_not_change_it(api):
    id = api.create(email="ada@example.com")
    token = api.token(id, allow=list(ADDED_BY))
    assert token.update(id, "version", email="ada@example.com") == {"version": 1}
    for email in ("other@example.com", "ADA@example.com", None):
        assert token.error(UPDATE, id=id, input={"name": "X", "email": email})[0] == "FORBIDDEN"
    assert api.customer(id, "version") == {"version": 1}


def test_only_an_issuer_who_may_do_it_can_allow_it(gateway, api):
    id, issuer = api.create(), gateway.api("customers:write")
    document = """mutation($id: ID!, $allow: [CustomerTokenPermission!]) {
      customerTokenCreate(id: $id, allow: $allow) { token }
    }"""
    for permission in ("CANCEL_SUBSCRIPTIONS", "PAYMENT_METHODS", "TAX_IDS"):
        assert issuer.error(document, id=id, allow=["CONSENT", permission]) == (
            "FORBIDDEN",
            f"Allowing {permission} needs the scope billing:write.",
        )
    token = issuer.token(id, allow=["ADDRESSES", "CONSENT", "REQUEST_ERASURE"])
    token.update(id, requestToBeForgotten=True)
    assert "issuer has the scope customers:read" in token.query_error("viewer", "name")[1]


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
