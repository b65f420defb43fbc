"""What `/webhooks/stripe` takes, ignores and refuses, and a customer's own details."""

import pytest

from tests.support.clients import at_once

pytest_plugins = ["tests.stripe.mirroring"]

HIDDEN = "tax { ipAddress } cashBalance { settings { reconciliationMode } }"


@pytest.fixture
def ada(mirrored):
    return mirrored.customers.create(name="Ada")


def test_only_a_signed_and_newer_event_changes_anything(mirror_by, mirrored, ada, clock):
    mirror = mirror_by("events", stripe_live_webhook_secret="whsec_live")
    for name in "12345":
        clock.advance(seconds=1)
        mirrored.customers.update(ada, name=name)
    events = mirrored.webhooks.take()
    refused = [
        mirror.post(events[0], "wrong"),
        mirror.post(events[0], age=301),
        mirror.post(events[0] | {"livemode": True}),
        mirror.gateway.http.post("/webhooks/stripe", content=b"\xff"),
    ]
    assert [each.status_code for each in refused] == [400] * 4
    assert mirror.read(ada, "name") is None

    at_once(lambda n: mirror.deliver([events[n]]), [3, 5, 1, 5, 4])
    assert mirror.read(ada, "name") == "5"
    mirror.api.update(ada["id"], name="Local")
    mirror.deliver(events)
    assert mirror.read(ada, "name") == "Local"

    mirror.api.write("customerErase", id=ada["id"])
    clock.advance(seconds=1)
    mirrored.customers.update(ada, name="Back")
    mirror.follow()
    assert mirror.api.query("customer", "name", id=ada["id"], includeDeleted=True) == {"name": None}


def test_other_accounts_and_modes_are_acknowledged_and_ignored(mirror_by, mirrored, ada):
    mirror = mirror_by("events+key", stripe_live_webhook_secret="whsec_live")
    (event,), live = mirrored.webhooks.take(), mirror.gateway.api(live=True)
    for reply in (mirror.post(event | {"account": "acct_1"}), mirror.post(event, "whsec_live")):
        assert (reply.status_code, reply.json()["ignored"]) == (200, True)
    assert mirror.api.names() == live.names() == []

    event["livemode"] = event["data"]["object"]["livemode"] = True
    assert mirror.post(event, "whsec_live").status_code == 200
    assert (mirror.api.names(), live.names()) == ([], ["Ada"])


def test_with_writing_unset_an_edit_stays_here_until_stripe_changes(mirror, mirrored, ada):
    card = mirrored.payment_methods.attach(ada)
    subscription = mirrored.subscriptions.create(ada)
    mirror.follow()
    mirror.api.update(ada["id"], name="Local", type="BUSINESS")
    mirror.api.write("taxIdCreate", customer=ada["id"], input={"type": "hk_br", "value": "1"})
    mirror.api.write("paymentMethodDetach", id=card["id"])
    mirror.api.write("subscriptionCancel", id=subscription["id"])
    mirror.api.write("customerErase", id=mirror.api.create(name="Grace"))
    mirror.gateway.run_tasks()
    assert mirrored.writes == []
    mirrored.customers.update(ada, phone="+4930123456")
    mirror.follow()
    assert mirror.read(ada, "name type") == ["Ada", "BUSINESS"]


def test_what_events_hide_is_read_and_then_kept(mirror, mirrored, ada, mirror_by):
    mirror.follow()
    manual = {"settings": {"reconciliation_mode": "manual"}}
    mirrored.customers.update(ada, tax={"ip_address": "192.0.2.1"}, cash_balance=manual)
    (mirror if mirror.has_key else mirror_by("sync")).follow()
    mirrored.customers.update(ada, name="Ada King")
    mirror.follow()
    name, address, mode = mirror.read(ada, f"name {HIDDEN}")
    assert (name, address, mode.lower()) == ("Ada King", "192.0.2.1", "manual")


@pytest.mark.parametrize("route", ["events+key", "sync"])
def test_an_old_cash_balance_event_does_not_bring_funds_back(mirror_by, mirrored, ada, route):
    mirror = mirror_by(route)
    mirror.follow()
    for amount in (900, 200):
        funds = {"available": {"eur": amount}, "settings": {"reconciliation_mode": "manual"}}
        changed = mirrored.customers.update(ada, cash_balance=funds)
        if amount == 900:  # spending funds has no such event
            mirrored.store.emit("cash_balance.funds_available", changed["cash_balance"])
    mirror.follow(mirrored.webhooks.take()[::-1])
    assert mirror.read(ada, "cashBalance { available { minorUnits } }") == [200]


def test_an_order_number_in_a_cards_metadata_is_stored(mirror, mirrored, ada):
    card = mirrored.payment_methods.attach(ada, metadata={"order": "4222222222222"})
    mirror.follow()
    assert mirror.shop.read(card["id"], "PaymentMethod", "metadata") == {
        "metadata": card["metadata"]
    }


def test_an_event_is_kept_though_stripe_cannot_be_asked(mirror_by, mirrored, ada):
    mirror, invoice = mirror_by("events+key"), mirrored.invoices.create(ada, *[1] * 11)
    mirrored.go_down()
    mirror.follow()
    assert mirror.read(invoice, "hasMoreLines total { minorUnits }") == [True, 11]


def test_text_that_cannot_be_stored_costs_no_invoice(mirror_by, mirrored):
    mirror, ada = mirror_by("events"), mirrored.customers.create(name="A\0da", phone="+4930123456")
    line = {"amount": 1000, "description": "Pl\0an"}
    invoice = mirrored.invoices.finalize(mirrored.invoices.create(ada, line))
    replies = [mirror.post(each) for each in mirrored.webhooks.take()]
    assert {each.status_code for each in replies} == {200}
    assert "customer_name is left out" in replies[-1].json()["leftOut"][0]
    shown = "status lines { description } customerDetails { name phone }"
    assert mirror.read(invoice, shown) == ["OPEN", ["Plan"], [None, "+4930123456"]]
