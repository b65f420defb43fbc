"""Stripe cannot merge, so a customer that it has can only be the one that stays."""

import pytest

from tests.support import stripe_objects as objects


@pytest.mark.parametrize("write", ["", "updates"])
def test_one_that_stripe_has_cannot_go_nor_take_a_balance(link, write):
    linked = link(write)
    api, ada = linked.api, linked.mirror(name="Ada")
    local = api.create(balance=-5)
    assert api.refusal("customerMerge", id=ada, into=local) == ["INVALID_STATE id"]
    assert api.refusal("customerMerge", id=local, into=ada) == ["INVALID_STATE id"]
    api.update(local, balance=0)
    assert api.write("customerMerge", id=local, into=ada) == {"id": ada}


def test_one_that_waits_to_be_created_there_cannot_go(link):
    api = link("all").api
    assert api.refusal("customerMerge", id=api.create(), into=api.create()) == ["INVALID_STATE id"]


def test_what_the_survivor_gains_and_gives_back_reaches_stripe(linked, ada):
    api = linked.api
    local = api.create(phone="+4930123", source=linked.shop.card())
    api.write("taxIdCreate", customer=local, input={"type": "eu_vat", "value": "DE136695976"})

    def sent_after(name, **arguments):
        start = len(linked.sent())
        api.write(name, id=local, **arguments)
        linked.settle()
        assert linked.outbox() == []
        return [(request.split()[0], params) for request, params in linked.sent()[start:]]

    assert sent_after("customerMerge", into=ada) == [
        ("POST", {"phone": "+4930123"}),
        ("POST", {"type": "eu_vat", "value": "DE136695976"}),
    ]
    assert sent_after("customerUnmerge") == [("POST", {"phone": ""}), ("DELETE", {})]
    assert [len(linked.shop.list(id, "taxIds", "id")) for id in (local, ada)] == [1, 0]


def test_after_moving_out_either_can_go_and_late_events_reach_the_survivor(start, api, shop, load):
    load([objects.customer("cus_1", name="A."), objects.customer("cus_2", name="Ada")])
    api.write("customerMerge", id="cus_1", into="cus_2")
    following = start(stripe_webhook_secret=objects.WEBHOOK_SECRET)
    for second, (type, about) in enumerate(
        [
            ("customer.updated", objects.customer(name="Late")),
            ("invoice.finalized", objects.INVOICE),
            ("customer.deleted", objects.customer(deleted=True)),
        ]
    ):
        assert objects.send_event(following, objects.event(type, second, about)) == 200
    assert api.names() == ["Ada"]
    assert shop.list("cus_2", "invoices", "id") == ["in_1"]
