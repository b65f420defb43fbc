"""A customer's own fields on their way to Stripe."""

import time

import pytest

from gateway.stripe import sender
from gateway.stripe.sync import Sync
from tests.stripe.linked import Linked, settings_for
from tests.support.clients import running_gateway

BLANK = dict.fromkeys(("city", "country", "line1", "line2", "postal_code", "state"), "")
BERLIN = {"city": "Berlin", "country": "DE"}
NUMBER = [{"name": "Order", "value": "7"}]
# The input that sets a field and what Stripe then gets; and the same for unsetting it.
FIELDS = [
    *(
        ({here: value}, {there: value}, {here: None}, {there: ""})
        for here, there, value in (
            ("name", "name", "Åsa & Co + 李"),
            ("businessName", "business_name", "Engines"),
            ("individualName", "individual_name", "Ada L"),
            ("email", "email", "new@example.com"),
            ("phone", "phone", "+4930123"),
            ("description", "description", "One\nTwo"),
            ("preferredLocales", "preferred_locales", ["de", "en"]),
        )
    ),
    (
        {"address": {"city": "Berlin", "postalCode": "10115"}},
        {"address": BLANK | {"city": "Berlin", "postal_code": "10115"}},
        {"address": None},
        {"address": ""},
    ),
    (
        {"shipping": {"name": "Ada", "address": {"city": "Bonn"}}},
        {"shipping": {"name": "Ada", "phone": "", "address": BLANK | {"city": "Bonn"}}},
        {"shipping": None},
        {"shipping": ""},
    ),
    (
        {"metadata": {"plan_id": "gold"}},
        {"metadata": {"plan_id": "gold"}},
        {"metadata": {"plan_id": None}},
        {"metadata": {"plan_id": ""}},
    ),
    *(
        (
            {"invoiceSettings": {here: value}},
            {"invoice_settings": {there: sent}},
            {"invoiceSettings": {here: None}},
            {"invoice_settings": {there: ""}},
        )
        for here, value, there, sent in (
            ("footer", "Thanks", "footer", "Thanks"),
            ("customFields", NUMBER, "custom_fields", NUMBER),
            (
                "renderingOptions",
                {"amountTaxDisplay": "EXCLUDE_TAX"},
                "rendering_options",
                {"amount_tax_display": "exclude_tax", "template": ""},
            ),
        )
    ),
    (
        {"taxExempt": "REVERSE"},
        {"tax_exempt": "reverse"},
        {"taxExempt": None},
        {"tax_exempt": "none"},
    ),
    (
        {"tax": {"ipAddress": "192.0.2.1"}},
        {"tax": {"ip_address": "192.0.2.1"}},
        {"tax": {"ipAddress": None}},
        {"tax": {"ip_address": ""}},
    ),
    (
        {"cashBalance": {"settings": {"reconciliationMode": "MANUAL"}}},
        {"cash_balance": {"settings": {"reconciliation_mode": "manual"}}},
        {"cashBalance": None},
        {"cash_balance": {"settings": {"reconciliation_mode": "merchant_default"}}},
    ),
]


def test_each_field_is_set_and_unset_alone_and_its_echo_changes_nothing(linked, ada, stripe):
    linked.api.update(ada, tax={"ipAddress": "192.0.2.9"})  # by which it learns the tax provider
    linked.settle()
    earlier = linked.events(ada).count("customer.updated")
    steps = [step for row in FIELDS for step in (row[:2], row[2:])]
    for given, parameters in [*steps, ({"invoicePrefix": "ADA"}, {"invoice_prefix": "ADA"})]:
        stripe.requests.clear()
        version = linked.api.update(ada, "version", **given)["version"]
        linked.settle()
        assert linked.sent() == [(f"POST /v1/customers/{ada}", parameters)]
        # An event hides these two, so the customer is read after it.
        assert len(stripe.requests) == 1 or given.keys() & {"tax", "cashBalance"}, given
        assert (linked.state(ada), linked.read(ada, "version")) == ("IN_SYNC", version), given
    assert linked.events(ada).count("customer.updated") == earlier + len(steps) + 1


def test_an_echo_that_comes_before_the_reply_changes_nothing(linked, ada):
    linked.before_the_reply("POST", linked.deliver)
    version = linked.api.update(ada, "version", address=BERLIN)["version"]
    linked.settle()
    assert (linked.read(ada, "version"), len(linked.events(ada))) == (version, 2)


def test_only_what_changed_is_sent_and_waiting_edits_go_together(linked, ada, stripe):
    linked.api.update(ada, name="Ada", type="BUSINESS", enabled=False, externalIds={"app": "1"})
    assert linked.state(ada) == "IN_SYNC"
    linked.api.update(ada, name="Ada", phone="1", metadata={"plan": "gold"})
    linked.api.token(ada).update(ada, phone="2")
    assert linked.link_of(ada) == {
        "customerId": ada,
        "state": "PENDING",
        "pendingFields": ["metadata.plan", "phone"],
        "error": None,
    }
    assert stripe.requests == []
    linked.settle()
    assert [sent for _, sent in linked.sent()] == [{"phone": "2", "metadata": {"plan": "gold"}}]
    kept = linked.api.customer(ada, "type enabled externalIds")
    assert kept == {"type": "BUSINESS", "enabled": False, "externalIds": {"app": "1"}}


def test_a_waiting_field_outlasts_an_event_a_sync_and_an_import(linked, ada, stripe, load):
    linked.api.update(ada, name="Here")
    stripe.customers.update(ada, name="There", phone="1")
    linked.deliver()
    assert linked.api.customer(ada, "name phone") == {"name": "Here", "phone": "1"}
    linked.clock.advance(seconds=5)
    stripe.customers.update(ada, phone="2")
    linked.gateway.run(lambda: Sync(linked.gateway.backend, livemode=False).run())
    assert linked.api.customer(ada, "name phone") == {"name": "Here", "phone": "2"}
    load(f"id,name,phone\n{ada},File,3\n")
    assert linked.api.customer(ada, "name phone") == {"name": "Here", "phone": "3"}
    linked.settle()
    assert [sent for _, sent in linked.sent()] == [{"name": "Here"}]


@pytest.mark.parametrize("seconds", [0, 1, 60])
def test_an_older_event_never_undoes_what_was_sent(linked, ada, stripe, seconds):
    stripe.customers.update(ada, name="Older")
    older = stripe.webhooks.take()
    linked.clock.advance(seconds=seconds)
    linked.api.update(ada, name="Here")
    linked.send()
    stripe.customers.update(ada, phone="1")
    linked.deliver([*stripe.webhooks.take(), *older])
    assert linked.read(ada, "name") == "Here"
    linked.settle()
    assert linked.api.customer(ada, "name phone") == {"name": "Here", "phone": "1"}


@pytest.mark.parametrize("event_is_first", [True, False])
def test_an_edit_in_stripe_before_a_slow_reply_wins(linked, ada, stripe, event_is_first):
    def edit():
        stripe.customers.update(ada, name="Later")
        # The sender tells a slow reply by the real time that it took.
        linked.deliver() if event_is_first else time.sleep(1)
        linked.clock.advance(seconds=3)

    linked.before_the_reply("POST", edit)
    linked.api.update(ada, name="Here")
    linked.settle()
    assert linked.read(ada, "name") == stripe.get(ada)["name"] == "Later"


def test_a_lost_reply_is_replayed_and_undoes_no_later_edit(linked, ada, stripe):
    stripe.faults.drop("POST")
    linked.api.update(ada, name="Here")
    linked.send()
    stripe.customers.update(ada, name="Later")
    stripe.faults.server_error("GET")
    linked.settle()
    assert [each.replayed for each in stripe.writes] == [False, True]
    assert linked.read(ada, "name") == stripe.get(ada)["name"] == "Later"


@pytest.mark.parametrize(("fault", "keys"), [("rate_limit", 1), ("server_error", 3)])
def test_a_fault_is_waited_out_and_edits_keep_their_order(linked, ada, stripe, fault, keys):
    getattr(stripe.faults, fault)("POST", times=2)
    linked.api.update(ada, name="First")
    linked.send()
    linked.api.update(ada, name="Second")
    linked.send()
    assert (len(stripe.writes), linked.state(ada)) == (1, "PENDING")
    linked.settle()
    assert [each.params["name"] for each in stripe.writes] == ["First"] * 3 + ["Second"]
    assert len({each.key for each in stripe.writes[:3]}) == keys
    assert (stripe.get(ada)["name"], linked.state(ada)) == ("Second", "IN_SYNC")


def test_a_repeated_or_refused_mutation_queues_nothing(linked, ada):
    for _ in range(2):
        linked.api.write("customerUpdate", id=ada, input={"name": "Once"}, idempotencyKey="k")
        linked.settle()
    assert linked.api.refusal("customerUpdate", id=ada, input={"name": "No", "email": "@"})
    linked.settle()
    assert len(linked.sent()) == 1


def test_imports_and_the_other_mode_send_nothing(link, stripe, load):
    linked = link("all")
    ada = linked.mirror(name="Ada")
    load(f"id,name\n{ada},File\ncus_new,New\n", **settings_for(stripe, "all"))
    assert linked.read(ada, "name") == "File"
    live = linked.gateway.api(live=True)
    live.update(live.create(externalIds={"stripe": ada}), name="Live", balance=5)
    live.create(name="New")
    assert linked.outbox() == []
    linked.settle()
    assert stripe.requests == []


def test_a_restored_outbox_waits_to_be_retried(linked, ada, stripe, databases, run_command, clock):
    linked.api.update(ada, address=BERLIN)
    assert run_command("backup", "copy.db", url=linked.url).code == 0
    url = databases.create(migrated=False)
    try:
        assert "Held back 1 change" in run_command("restore", "copy.db", url=url).output
        with running_gateway(url, clock, **settings_for(stripe, "updates")) as gateway:
            restored = Linked(gateway, stripe, clock)
            restored.settle()
            assert (restored.state(ada), restored.sent()) == ("FAILED", [])
            restored.api.write("customerStripeRetry", id=ada)
            restored.settle()
    finally:
        databases.drop(url)
    assert stripe.get(ada)["address"]["city"] == "Berlin"


def test_a_customer_that_a_backup_lacks_comes_back_under_its_own_id(linked):
    id = "cus_" + "a" * 14
    theirs = linked.mirror(name="Ada", metadata={"gateway_customer_id": id})
    assert linked.link_of(id)["customerId"] == theirs
    duplicate = linked.mirror(metadata={"gateway_customer_id": id})
    assert linked.read(duplicate, "id") == duplicate


def test_a_working_link_cannot_be_cut(link):
    linked = link("all")
    id = linked.api.create(name="Ada")
    linked.settle()
    for external_ids in (None, {"stripe": None}, {"stripe": "cus_other"}):
        reply = linked.api.attempt("customerUpdate", id=id, input={"externalIds": external_ids})
        assert [each["code"] for each in reply["userErrors"]] == ["INVALID_STATE"]
    linked.api.update(id, externalIds={"app": "1"})


def test_a_deleted_customer_stays_in_stripe_and_catches_up_when_restored(linked, ada, stripe):
    linked.api.write("customerDelete", id=ada)
    stripe.customers.update(ada, name="Meanwhile")
    linked.settle()
    linked.api.write("customerRestore", id=ada)
    linked.settle()
    assert (linked.read(ada, "name"), linked.sent()) == ("Meanwhile", [])


def test_a_deletion_in_stripe_empties_the_outbox(linked, ada, stripe):
    linked.api.update(ada, name="Here")
    stripe.customers.delete(ada)
    linked.settle()
    assert (linked.read(ada, "deleted"), linked.sent()) == (True, [])
    (refusal,) = linked.api.attempt("customerRestore", id=ada)["userErrors"]
    assert "Stripe has deleted" in refusal["message"]


def test_requests_that_arrive_bunched_up_stay_within_the_rate_limit(link, stripe, monkeypatch):
    monkeypatch.setattr(sender, "RATE_LIMIT", 3)
    linked = link()
    ids = [linked.mirror(name="Ada") for _ in range(5)]
    for id in ids:
        linked.api.update(id, name="Grace")
    stripe.rate_limit.writes = 3
    linked.send()
    assert (stripe.rate_limit.refused, [stripe.get(id)["name"] for id in ids]) == (0, ["Grace"] * 5)


@pytest.mark.parametrize("erase", [False, True])
def test_erasure_empties_the_outbox_and_deletes_only_if_asked(link, stripe, command, erase):
    linked = link(stripe_erase=erase)
    ada = linked.mirror(name="Ada")
    stripe.faults.rate_limit()
    linked.api.update(ada, name="Secret")
    linked.send()
    linked.api.write("customerErase", id=ada)
    assert linked.outbox() == ["DELETE"] * erase
    assert command("check").code == 0
    stripe.faults.drop("DELETE")
    linked.settle()
    assert [each["name"] for each in stripe.all("customer")] == ([] if erase else ["Ada"])
    assert (linked.outbox(), linked.read(ada, "name"), linked.link_of(ada)) == ([], None, None)
