"""Erased means erased, by whichever route a record comes."""

import pytest

from tests.support.clients import running_gateway
from tests.support.databases import sql
from tests.support.markers import MARKER, files_with_marker, tables_with_marker
from tests.support.stripe_objects import CARD, TAX_ID, customer

PERSON = {"name": MARKER, "email": f"{MARKER}@example.com"}


@pytest.mark.parametrize(
    "files",
    [["before after"], ["after before"], ["before", "after"], ["after", "before"]],
    ids=" then ".join,
)
def test_exports_from_before_and_after_an_erasure_leave_a_bare_tombstone(
    api, shop, command, load, databases, clock, tmp_path, files
):
    card = shop.card(billingDetails={"name": MARKER})
    id = api.create(**PERSON, source=card, externalIds={"crm": MARKER})
    api.write("balanceAdjust", customer=id, amount=-5, currency="usd", description=MARKER)
    shop.subscribe(id, description=MARKER)
    assert command("export", "before.jsonl").code == 0
    api.write("customerErase", id=id)
    assert command("export", "after.jsonl").code == 0

    url = databases.create()
    for names in files:
        joined = "".join((tmp_path / f"{name}.jsonl").read_text() for name in names.split())
        load(joined, name="joined.jsonl", url=url)
    assert tables_with_marker(url) == files_with_marker(url) == []
    assert sql(url, "SELECT id FROM payment_methods") == []
    with running_gateway(url, clock) as copy:
        found = copy.api().query("customer", "erasedAt balance", id=id, includeDeleted=True)
    assert found["erasedAt"] and found["balance"] == -5
    databases.drop(url)


@pytest.mark.parametrize("owned", ["nothing", "in the same file", "in an earlier file"])
def test_a_customer_that_arrives_erased_keeps_nothing_personal(load, api, database_url, owned):
    objects = [
        CARD | {"billing_details": {"name": MARKER}},
        TAX_ID | {"type": "hk_br", "value": MARKER},
    ]
    if owned == "in an earlier file":
        load(objects)
    erased = customer(**PERSON, erased_at=1_700_000_000, metadata={"k": MARKER})
    load([erased, *objects * (owned == "in the same file")])
    assert tables_with_marker(database_url) == files_with_marker(database_url) == []
    assert api.query("customer", "erasedAt", id="cus_1", includeDeleted=True)["erasedAt"]


@pytest.mark.parametrize("changed_by", ["mutation", "import"])
@pytest.mark.parametrize("row", [",Erin,old@example.com", "42,Erin,"], ids=["email", "external ID"])
def test_an_earlier_key_is_erased_also_when_its_events_are_gone(
    load, gateway, api, clock, everyone, changed_by, row
):
    id = api.create(email="old@example.com", externalIds={"people": "42"})
    if changed_by == "import":
        load([customer(id, email="new@example.com", external_ids={"people": "43"})])
    else:
        api.update(id, email="new@example.com", externalIds={"people": "43"})
    clock.advance(days=91)
    gateway.run_tasks()
    assert api.query("events", "totalCount") == {"totalCount": 0}
    api.write("customerErase", id=id)
    assert "was erased" in load(f"id,name,email\n{row}")
    assert everyone("id") == []


@pytest.mark.parametrize("way", ["time", "mutation", "came later"])
def test_a_living_customer_is_updated_by_an_email_that_an_erased_one_had(
    load, gateway, api, clock, everyone, way
):
    gone = api.create(email="shared@example.com")
    living = None if way == "came later" else api.create(email="shared@example.com")
    api.write("customerDelete" if way == "time" else "customerErase", id=gone)
    living = living or api.create(email="Shared@example.com")
    clock.advance(days=31)
    gateway.run_tasks()
    assert "was erased" not in load("email,phone\nshared@example.com,555")
    assert everyone("id phone") == [{"id": living, "phone": "555"}]
