import logging

import pytest

from gateway.customers.erased_keys import erased_digest
from gateway.customers.samples import seed
from gateway.customers.timers import run_due
from gateway.storage import sqlite_erasure
from tests.support.clients import at_once
from tests.support.databases import sql
from tests.support.markers import MARKER, files_with_marker, marked, tables_with_marker
from tests.support.processes import eventually

PERSON = marked("CustomerInput", promotionCode=None)
TOMBSTONE = "deleted name email metadata erasedAt restorableUntil requestToBeForgotten"


@pytest.mark.parametrize("rebuild", [True, False], ids=["small file", "large file"])
def test_no_copy_of_a_marker_is_left(gateway, api, database_url, caplog, monkeypatch, rebuild):
    if not rebuild:
        monkeypatch.setattr(sqlite_erasure, "REBUILD_UP_TO_BYTES", 0)
    caplog.set_level(logging.DEBUG)
    gateway.run(seed, gateway.backend)
    id = api.write("customerCreate", input=PERSON, idempotencyKey=MARKER)["id"]
    api.update(id, name=f"New {MARKER}", description=MARKER * 800, externalIds={"b": MARKER})
    assert len(api.names(query=MARKER)) == 1
    api.write("addressCreate", customer=id, input=marked("SavedAddressInput"))
    holding = {"customers", "customer_name_words", "customer_tags", "saved_addresses", "events"}
    assert holding <= set(tables_with_marker(database_url))
    assert bool(files_with_marker(database_url)) == database_url.startswith("sqlite")

    api.write("customerErase", id=id)
    assert files_with_marker(database_url) == []
    assert tables_with_marker(database_url) == []
    assert sql(database_url, "SELECT * FROM customer_metadata WHERE customer_id = $1", id) == []
    assert MARKER not in caplog.text
    digest = erased_digest(gateway.backend, "external", "b", MARKER, livemode=False)
    assert (digest,) in sql(database_url, "SELECT digest FROM erased_keys")
    assert api.refusal("customerCreate", input=PERSON, idempotencyKey=MARKER) == [
        "IDEMPOTENCY_CONFLICT idempotencyKey"
    ]


def test_a_tombstone_stays_and_accepts_nothing(gateway, api):
    id = api.create(name="Ada", requestToBeForgotten=True, metadata={"k": "v"})
    assert api.names(filter={"requestToBeForgotten": True}) == ["Ada"]
    assert (
        gateway.api("customers:write").error('mutation { customerErase(id: "a") { __typename } }')[
            0
        ]
        == "FORBIDDEN"
    )
    erased = api.write("customerErase", TOMBSTONE, id=id)
    assert erased == {
        "deleted": True,
        "name": None,
        "email": None,
        "metadata": {},
        "erasedAt": "2026-01-31T09:00:00Z",
        "restorableUntil": None,
        "requestToBeForgotten": False,
    }
    assert api.query("customer", TOMBSTONE, id=id, includeDeleted=True) == erased
    assert api.write("customerErase", TOMBSTONE, id=id) == erased
    assert api.refusal("customerRestore", id=id) == ["INVALID_STATE id"]
    assert api.refusal("customerCreate", id=id, input={}) == ["TAKEN id"]
    events = api.query("events", "nodes { type }")["nodes"]
    assert events == [{"type": "customer.erased"}, {"type": "customer.created"}]


def test_thirty_days_after_a_delete_one_instance_erases(start, clock):
    gateways = [start(), start()]
    api = gateways[0].api()
    gone, restored = api.create(name="gone"), api.create(name="restored")
    for name, id in (
        ("customerDelete", gone),
        ("customerDelete", restored),
        ("customerRestore", restored),
    ):
        api.write(name, id=id)
    clock.advance(days=29)
    gateways[0].run_tasks()
    assert api.names(filter={"deleted": True}) == ["gone"]

    clock.advance(days=1)
    eventually(lambda: api.names(filter={"deleted": True}) == [None])
    at_once(lambda gateway: gateway.run(run_due, gateway.backend), gateways)
    erasures = api.query("events", "nodes { actor customerId }", types=["customer.erased"])
    assert erasures == {"nodes": [{"actor": "system", "customerId": gone}]}
    assert api.names() == ["restored"]
