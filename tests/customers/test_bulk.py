import pytest

from tests.support.clients import USER_ERRORS, at_once
from tests.support.databases import sql
from tests.support.schema import schema


def bulk(client, verb, selection="name", /, **arguments):
    name = f"customerBulk{verb}"
    return client(document(verb, selection, arguments), **arguments)[name]


def document(verb, selection, arguments):
    declared = schema.mutation_type.fields[f"customerBulk{verb}"].args
    variables = ", ".join(f"${key}: {declared[key].type}" for key in arguments)
    passed = ", ".join(f"{key}: ${key}" for key in arguments)
    return f"""mutation({variables}) {{ customerBulk{verb}({passed}) {{
      count {USER_ERRORS} results {{ customer {{ {selection} }} {USER_ERRORS} }}
    }} }}"""


def faults(payload):
    return [f"{each['code']} {'.'.join(each['field'])}" for each in payload["userErrors"]]


def outcomes(payload):
    return [each["customer"] or faults(each) for each in payload["results"]]


def row(who, **fields):
    return {"by": {"email": f"{who}@example.com"}, "input": {"name": who} | fields}


MIXED = [row("a"), row("b", phone="1" * 21), {"by": {}, "input": {}}, row("c")]
FAULTS = ["TOO_LONG rows.1.input.phone", "INVALID rows.2.by"]


def test_an_atomic_write_with_a_bad_row_writes_nothing(api):
    reply = bulk(api, "Upsert", rows=MIXED, idempotencyKey="k")
    assert (reply["count"], faults(reply)) == (0, FAULTS)
    assert outcomes(reply) == [[], FAULTS[:1], FAULTS[1:], []]
    assert api.names() == api.query("events", "nodes { id }")["nodes"] == []
    assert bulk(api, "Upsert", rows=[row("a")], idempotencyKey="k")["count"] == 1


def test_otherwise_the_good_rows_are_written(api):
    reply = bulk(api, "Upsert", rows=MIXED, atomic=False)
    assert (reply["count"], faults(reply)) == (2, [])
    assert outcomes(reply) == [{"name": "a"}, FAULTS[:1], FAULTS[1:], {"name": "c"}]
    assert sorted(api.names()) == ["a", "c"]
    assert len(api.query("events", "nodes { id }")["nodes"]) == 2


def test_update_and_delete_name_the_position_of_a_bad_id(api):
    a, b = api.create(name="a"), api.create(name="b")
    token, ids = api.token(a), [a, "cus_none", "", b]
    missing = ["NOT_FOUND ids.1", "NOT_FOUND ids.2"]
    assert faults(bulk(api, "Delete", ids=ids)) == missing
    assert faults(bulk(api, "Update", ids=[a, b], input={"tags": [""]})) == [
        "REQUIRED input.tags.0"
    ]
    assert token.query("viewer", "version") == {"version": 1}
    reply = bulk(api, "Update", "tags", ids=ids, input={"addTags": ["VIP"]}, atomic=False)
    assert outcomes(reply) == [{"tags": ["VIP"]}, missing[:1], missing[1:], {"tags": ["VIP"]}]
    assert bulk(api, "Delete", ids=ids, atomic=False)["count"] == 2
    assert api.names() == []
    assert token.post("{ viewer { id } }").status_code == 401


def test_a_row_sees_the_good_rows_before_it(api, shop, everyone):
    rows = [row("a"), row("a", description="Lost", phone="1" * 21), row("A", addTags=["VIP"])]
    first, _, last = outcomes(bulk(api, "Upsert", "id name", rows=rows, atomic=False))
    assert (first["name"], last) == ("a", first | {"name": "A"})
    assert everyone("version description tags") == [
        {"version": 2, "description": None, "tags": ["VIP"]}
    ]
    assert shop.list(first["id"], "events", "type") == ["customer.created", "customer.updated"]
    assert bulk(api, "Delete", ids=[first["id"]] * 2)["count"] == 2
    assert shop.list(first["id"], "events", "type")[2:] == ["customer.deleted"]


def test_rows_cannot_share_what_must_be_unique(api):
    ids = [api.create(), api.create()]
    reply = bulk(api, "Update", ids=ids, input={"externalIds": {"app": "1"}, "invoicePrefix": "A"})
    assert sorted(faults(reply)) == ["TAKEN input.externalIds.app", "TAKEN input.invoicePrefix"]


def test_a_replay_writes_nothing_and_answers_alike(api):
    rows = [*MIXED, row("d", metadata={"odd_key\0": "1"})]
    arguments = {"rows": rows, "atomic": False, "idempotencyKey": "k"}
    first = bulk(api, "Upsert", "id", **arguments)
    id = first["results"][0]["customer"]["id"]
    api.update(id, name="Later")
    assert bulk(api, "Upsert", "id", **arguments) == first
    assert sorted(api.names()) == ["Later", "c"]
    for other in ({"rows": MIXED}, {"atomic": True}):
        reply = bulk(api, "Upsert", **arguments | other)
        assert faults(reply) == ["IDEMPOTENCY_CONFLICT idempotencyKey"]
    api.write("customerErase", id=id)
    assert outcomes(bulk(api, "Upsert", **arguments))[0] == {"name": None}
    assert api.names() == ["c"]


@pytest.mark.parametrize(("verb", "more"), [("Update", {"input": {"name": "b"}}), ("Delete", {})])
def test_a_late_retry_undoes_nothing(api, verb, more):
    id = api.create()
    bulk(api, verb, ids=[id], idempotencyKey="k", **more)
    api.write("customerRestore", id=id)
    api.update(id, name="Later")
    assert bulk(api, verb, ids=[id], idempotencyKey="k", **more)["count"] == 1
    assert api.names() == ["Later"]


def test_it_takes_250_rows(start):
    api = start(max_list_length=300).api()
    rows = [row(f"n{number}") for number in range(251)]
    assert faults(bulk(api, "Upsert", rows=rows)) == ["TOO_MANY rows"]
    assert faults(bulk(api, "Delete", ids=["cus_1"] * 251, atomic=False)) == ["TOO_MANY ids"]
    assert bulk(api, "Upsert", rows=[]) == {"count": 0, "results": [], "userErrors": []}
    assert bulk(api, "Upsert", rows=rows[:250])["count"] == 250


def test_it_costs_by_its_rows(start):
    api = start(max_cost=1000).api()
    assert bulk(api, "Upsert", rows=[row("a")] * 10)["count"] == 10
    for verb, many in (("Upsert", {"rows": [row("b")] * 50}), ("Delete", {"ids": ["cus_1"] * 50})):
        assert "cost" in api.error(document(verb, "id", many), **many)[1]
    assert api.names() == ["a"]


def test_each_rows_input_needs_its_scopes(gateway, api):
    writer, id = gateway.api("customers:write"), api.create(name="a")
    for client, verb, arguments in [
        (writer, "Upsert", {"rows": [row("b"), row("c", balance=5)], "atomic": False}),
        (writer, "Update", {"ids": [id], "input": {"defaultSource": None}}),
        (gateway.api("customers:read"), "Delete", {"ids": [id]}),
    ]:
        assert client.error(document(verb, "id", arguments), **arguments)[0] == "FORBIDDEN"
    assert api.names() == ["a"]
    assert bulk(writer, "Upsert", "id", rows=[row("b")])["count"] == 1


def test_writes_over_the_same_customers_in_opposite_orders_all_finish(api, database_url):
    names = [f"n{number}" for number in range(30)]
    ids = [each["id"] for each in outcomes(bulk(api, "Upsert", "id", rows=list(map(row, names))))]
    writes = [
        ("Update", {"ids": ids, "input": {"addTags": ["1"]}}),
        ("Update", {"ids": ids[::-1], "input": {"addTags": ["2"]}}),
        ("Upsert", {"rows": [row(name, addTags=["3"]) for name in names]}),
        ("Upsert", {"rows": [row(name, addTags=["4"]) for name in names[::-1]]}),
    ]
    assert at_once(lambda each: bulk(api, each[0], **each[1])["count"], writes) == [30] * 4
    assert sql(database_url, "SELECT DISTINCT version FROM customers") == [(5,)]
