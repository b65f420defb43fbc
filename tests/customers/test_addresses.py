from tests.support.clients import at_once
from tests.support.databases import sql

HOME = {"label": "Home", "name": "Ada", "address": {"line1": "1 Road", "city": "Bonn"}}


def save(api, customer, **arguments):
    return api.write("addressCreate", customer=customer, input=HOME, **arguments)["id"]


def test_an_address_is_saved_changed_and_deleted_with_events(api, shop):
    ada = api.create()
    id = save(api, ada)
    api.write("addressUpdate", id=id, input={"label": None, "address": {"city": "Köln"}})
    api.write("addressUpdate", id=id, input={"name": "Ada"})
    assert shop.read(id, "SavedAddress", "label address { line1 city } customer { id }") == {
        "label": None,
        "address": {"line1": "1 Road", "city": "Köln"},
        "customer": {"id": ada},
    }
    api.write("addressDelete", id=id)
    assert api.query("node", "id", id=id) is None
    assert shop.list(ada, "events", "type")[1:] == [
        f"customer.address.{what}" for what in ("created", "updated", "deleted")
    ]
    assert api.customer(ada, "version address { city }") == {"version": 1, "address": None}


def test_refusals(gateway, api):
    ada = api.create()
    id = save(api, ada)
    for given in ({}, {"address": None}, {"address": {"city": ""}}):
        assert api.refusal("addressCreate", customer=ada, input=given) == ["REQUIRED input.address"]
    assert api.refusal("addressUpdate", id=id, input={"label": "x" * 101, "address": None}) == [
        "TOO_LONG input.label",
        "REQUIRED input.address",
    ]
    assert api.refusal("addressCreate", customer="cus_none", input=HOME) == ["NOT_FOUND customer"]
    assert gateway.api(live=True).refusal("addressDelete", id=id) == ["NOT_FOUND id"]
    api.write("customerDelete", id=ada)
    assert api.refusal("addressCreate", customer=ada, input=HOME) == ["INVALID_STATE customer"]
    assert api.refusal("addressUpdate", id=id, input=HOME) == ["INVALID_STATE id"]
    assert api.refusal("addressDelete", id=id) == ["INVALID_STATE id"]


def test_racing_writes_stop_at_the_limit_and_only_an_import_passes_it(api, load):
    ada = api.create()
    saved = {"object": "saved_address", "customer": ada, "address": {"city": "Bonn"}}
    load([saved | {"id": f"cusadr_{number}"} for number in range(98)])
    replies = at_once(lambda _: api.attempt("addressCreate", customer=ada, input=HOME), range(4))
    assert [each["code"] for reply in replies for each in reply["userErrors"]] == ["TOO_MANY"] * 2
    assert "more than 100 saved addresses" in load([saved | {"id": "cusadr_more"}])
    api.write("addressUpdate", id="cusadr_more", input=HOME)
    assert api.customer(ada, "addresses { totalCount }") == {"addresses": {"totalCount": 101}}


def test_retries_write_once_and_erasure_leaves_no_copy(api, shop, database_url):
    ada = api.create()
    kept, gone = save(api, ada), save(api, ada, idempotencyKey="save")
    assert save(api, ada, idempotencyKey="save") == gone
    for _ in range(2):
        assert api.write("addressDelete", "label", id=gone, idempotencyKey="k") == {"label": "Home"}
    assert shop.list(ada, "addresses", "id") == [kept]
    api.write("customerErase", id=ada)
    for table in ("saved_addresses", "events", "idempotency_records"):
        assert "Bonn" not in str(sql(database_url, f"SELECT * FROM {table}"))
