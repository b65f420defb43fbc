"""`gateway stripe push`."""

import pytest

from tests.stripe.linked import settings_for
from tests.support.databases import sql


@pytest.fixture
def linked(link):
    return link("")


@pytest.fixture
def push(command, stripe):
    return lambda write, *options: command(
        "stripe", "push", *options, **settings_for(stripe, write)
    )


def test_only_edits_made_here_are_pushed(link, linked, ada, stripe, push, load):
    linked.api.update(ada, name="Here", email=None, metadata={"plan": "gold"}, description="Here")
    load(f"id,description\n{ada},File\n")
    stripe.customers.update(ada, phone="1")
    linked.api.create(name="Local")
    link("updates").send()
    assert stripe.requests == []

    listed = f"{ada}: update name, email, metadata.plan\n"
    dry = push("updates", "--dry-run")
    assert (dry.code, dry.stdout) == (
        0,
        f"{listed}A dry run in test mode: 1 customer would be sent.\n",
    )
    assert (linked.outbox(), stripe.writes) == ([], [])

    done = push("updates")
    assert (done.code, done.stdout.startswith(listed)) == (0, True)
    sent = {"name": "Here", "email": "", "metadata": {"plan": "gold"}}
    assert linked.sent() == [(f"POST /v1/customers/{ada}", sent)]
    assert "Queued 0 customers" in push("updates").stdout


def test_all_creates_those_that_stripe_lacks_once(linked, ada, stripe, push):
    sql(linked.url, "UPDATE customers SET stripe_id = NULL")
    new = linked.api.create(name="New")
    linked.api.write("customerDelete", id=linked.api.create(name="Deleted"))
    linked.gateway.api(live=True).create(name="Live")
    assert push("all", "--dry-run").stdout.splitlines()[:-1] == [f"{new}: create"]
    assert (linked.outbox(), linked.link_of(ada)) == ([], None)
    assert [push("all").code for _ in range(2)] == [0, 0]
    assert sorted(each["name"] for each in stripe.all("customer")) == ["Ada", "New"]
    assert linked.state(ada) == linked.state(new) == "IN_SYNC"


def test_a_refusal_is_reported(linked, ada, stripe, push):
    linked.api.update(ada, name="Here")
    stripe.faults.refuse("POST")
    done = push("updates")
    assert (done.code, "1 are refused" in done.stdout) == (3, True)


def test_it_needs_writing_and_the_keys_mode(push, stripe):
    assert "set GATEWAY_STRIPE_WRITE" in push("").output
    assert "without --live" in push("all", "--live").output
    assert stripe.requests == []
