"""What Stripe refuses, and the ways out."""

import pytest

from tests.stripe.linked import settings_for

TAKEN = "This invoice number prefix is taken"


@pytest.fixture
def linked(link):
    return link(metrics_token="a-token-for-the-metrics")


@pytest.fixture
def rival(linked, ada, stripe):
    """A customer that only Stripe knows, for whose prefix Ada's change is refused."""
    rival = stripe.customers.create(invoice_prefix="ACME")
    stripe.webhooks.take()
    linked.api.update(ada, invoicePrefix="ACME", phone="1")
    linked.settle()
    return rival


def test_a_refusal_shows_everywhere(linked, ada, rival, stripe, command):
    link = linked.link_of(ada)
    assert (link["state"], link["pendingFields"]) == ("FAILED", ["invoicePrefix"])
    assert link["error"].startswith(TAKEN)
    assert linked.events(ada).count("customer.stripe_failed") == 1

    linked.mirror(name="Calm")
    linked.api.update(linked.mirror(), name="Waiting")
    linked.api.create(name="Local")
    for state, name in {"FAILED": "Ada", "PENDING": "Waiting", "IN_SYNC": "Calm"}.items():
        assert linked.api.names(filter={"stripeState": state}) == [name]
        assert linked.api.names(query=f"stripe_state:{state}") == [name]
    bearer = {"authorization": "Bearer a-token-for-the-metrics"}
    metrics = linked.gateway.http.get("/metrics", headers=bearer).text
    assert 'gateway_stripe_outbox{state="failed"} 1.0' in metrics
    assert 'gateway_stripe_outbox{state="pending"} 1.0' in metrics
    status = command("stripe", "status", **settings_for(stripe, "updates")).output
    assert "Waiting to be sent: 1" in status and f"{ada}: {TAKEN}" in status
    assert command("check").code == 0


def test_the_other_changes_go_on(linked, ada, rival, stripe):
    linked.api.update(ada, name="Later")
    linked.settle()
    assert (stripe.get(ada)["phone"], stripe.get(ada)["name"]) == ("1", "Later")
    assert (linked.state(ada), linked.read(ada, "invoicePrefix")) == ("FAILED", "ACME")


def test_a_correction_is_sent(linked, ada, rival, stripe):
    linked.api.update(ada, invoicePrefix="ADA")
    assert linked.state(ada) == "PENDING"
    linked.settle()
    assert (linked.state(ada), stripe.get(ada)["invoice_prefix"]) == ("IN_SYNC", "ADA")


def test_a_correction_before_the_refusal_leaves_no_failure(linked, ada, stripe):
    stripe.faults.refuse("POST", times=1)
    linked.before_the_reply("POST", lambda: linked.api.update(ada, name="Right"))
    linked.api.update(ada, name="Wrong")
    linked.settle()
    assert (linked.state(ada), stripe.get(ada)["name"]) == ("IN_SYNC", "Right")
    assert "customer.stripe_failed" not in linked.events(ada)


def test_a_retry_sends_it_as_it_is(linked, ada, rival, stripe):
    stripe.customers.update(rival, invoice_prefix="OTHER")
    retried = linked.api.write("customerStripeRetry", "stripe { state }", id=ada)
    assert retried["stripe"]["state"] == "PENDING"
    linked.settle()
    assert (linked.state(ada), stripe.get(ada)["invoice_prefix"]) == ("IN_SYNC", "ACME")


def test_discarding_takes_stripes_value_and_keeps_what_waits(linked, ada, rival, stripe):
    linked.api.update(ada, name="Waiting")
    linked.api.write("customerStripeRetry", id=ada, discard=True)
    linked.settle()
    assert linked.read(ada, "invoicePrefix") == stripe.get(ada)["invoice_prefix"] != "ACME"
    assert (linked.state(ada), stripe.get(ada)["name"]) == ("IN_SYNC", "Waiting")


def test_with_writing_off_a_refusal_can_only_be_discarded(link, ada, rival):
    off = link("")
    assert off.api.refusal("customerStripeRetry", id=ada) == ["INVALID_STATE id"]
    off.api.write("customerStripeRetry", id=ada, discard=True)
    assert off.outbox() == []


def test_a_missing_permission_is_a_refusal_and_a_wrong_key_only_waits(link, ada, stripe):
    wrong = link(stripe_api_key="sk_test_Unknown")
    wrong.api.update(ada, name="New", phone="1")
    wrong.send()
    assert wrong.state(ada) == "PENDING"
    stripe.missing_permissions = {"rak_customer_write"}
    restricted = link(stripe_api_key=stripe.restricted_key)
    restricted.settle()
    assert "rak_customer_write" in restricted.link_of(ada)["error"]
