"""Payment methods, tax IDs and subscriptions that Stripe has, and all that is refused."""

from functools import partial

import pytest

VAT = {"type": "eu_vat", "value": "DE136695976"}
FAULTS = {
    "no fault": lambda faults, when: None,
    "a lost reply": lambda faults, when: faults.drop(when),
    "a 500 after the work": lambda faults, when: faults.server_error(when, after_work=True),
}


@pytest.fixture(params=FAULTS)
def disturb(request, stripe):
    return partial(FAULTS[request.param], stripe.faults)


def defaults(linked, id):
    source = linked.read(id, "defaultSource { id }")
    (method,) = linked.read(id, "invoiceSettings { defaultPaymentMethod { id } }").values()
    return source and source["id"], method and method["id"]


def test_defaults_are_set_and_unset(linked, ada, stripe):
    _, card = (stripe.payment_methods.attach_source(ada)["id"] for _ in range(2))
    method = stripe.payment_methods.attach(ada)["id"]
    linked.settle()
    linked.api.update(ada, defaultSource=card, invoiceSettings={"defaultPaymentMethod": method})
    linked.settle()
    assert defaults(linked, ada) == (card, method)
    linked.api.update(ada, invoiceSettings={"defaultPaymentMethod": None})
    linked.settle()
    assert [sent for _, sent in linked.sent()] == [
        {"default_source": card, "invoice_settings": {"default_payment_method": method}},
        {"invoice_settings": {"default_payment_method": ""}},
    ]
    assert (defaults(linked, ada), linked.state(ada)) == ((card, None), "IN_SYNC")


def test_a_detach_is_sent_and_no_event_undoes_it(linked, ada, stripe, disturb):
    method = stripe.payment_methods.attach(ada, default=True)["id"]
    linked.settle()
    linked.api.write("paymentMethodDetach", id=method)
    assert linked.link_of(ada)["pendingFields"] == ["paymentMethods"]
    stripe.payment_methods.update(method, metadata={"a": "b"})
    stripe.customers.update(ada, phone="1")
    linked.deliver()
    assert (linked.shop.list(ada, "paymentMethods", "id"), defaults(linked, ada)[1]) == ([], None)
    disturb("POST")
    linked.settle()
    assert {path for path, _ in linked.sent()} == {f"POST /v1/payment_methods/{method}/detach"}
    assert (stripe.get(method)["customer"], linked.state(ada)) == (None, "IN_SYNC")


def test_stripe_chooses_the_default_after_a_source_is_detached(linked, ada, stripe, disturb):
    first, second = (stripe.payment_methods.attach_source(ada)["id"] for _ in range(2))
    linked.settle()
    linked.api.update(ada, defaultSource=second)
    linked.api.write("paymentMethodDetach", id=second)
    disturb("DELETE")
    linked.settle()
    assert [each["id"] for each in stripe.all("card")] == [first]
    assert (defaults(linked, ada)[0], linked.state(ada)) == (first, "IN_SYNC")


def test_a_tax_id_is_added_once_and_deleted(linked, ada, stripe, disturb):
    id = linked.api.write("taxIdCreate", customer=ada, input=VAT)["id"]
    disturb("POST")
    linked.settle()
    (theirs,) = stripe.all("tax_id", **VAT)
    stripe.tax_ids.update(theirs, verification={"status": "verified"})
    linked.settle()
    assert linked.shop.list(ada, "taxIds", "id") == [id]
    assert linked.shop.list(ada, "taxIds", "verification { status }") == [{"status": "VERIFIED"}]
    linked.api.write("taxIdDelete", id=id)
    disturb("DELETE")
    linked.settle()
    assert stripe.all("tax_id") == linked.shop.list(ada, "taxIds", "id") == linked.outbox() == []


def test_a_tax_id_that_is_deleted_and_added_again_keeps_its_new_id(linked, ada, stripe):
    old = stripe.tax_ids.create(ada, **VAT)["id"]
    linked.settle()
    linked.api.write("taxIdDelete", id=old)
    new = linked.api.write("taxIdCreate", input=VAT)["id"]
    linked.api.write("taxIdAttach", id=new, customer=ada)
    linked.settle()
    assert linked.shop.list(ada, "taxIds", "id") == [new]
    assert [each["id"] == old for each in stripe.all("tax_id")] == [False]


def test_a_tax_id_that_is_deleted_on_its_way_ends_on_neither_side(linked, ada, stripe):
    def add():
        id = linked.api.write("taxIdCreate", customer=ada, input=VAT)["id"]
        return lambda: linked.api.write("taxIdDelete", id=id)

    add()()
    assert linked.outbox() == []
    linked.before_the_reply("POST", add())
    linked.settle()
    assert [each.method for each in stripe.writes] == ["POST", "DELETE"]
    assert stripe.all("tax_id") == linked.shop.list(ada, "taxIds", "id") == []


@pytest.fixture
def subscription(linked, ada, stripe):
    id = stripe.subscriptions.create(ada)["id"]
    linked.settle()
    return id


def ending(linked, id):
    found = linked.shop.read(id, "BillingSubscription", "status cancelAtPeriodEnd cancelAt")
    return found["status"], found["cancelAtPeriodEnd"], bool(found["cancelAt"])


def test_cancelling_now_lets_the_customer_be_deleted(linked, ada, stripe, subscription, disturb):
    assert linked.api.refusal("customerDelete", id=ada) == ["INVALID_STATE id"]
    linked.api.write("subscriptionCancel", id=subscription, atPeriodEnd=False)
    stripe.subscriptions.update(subscription, metadata={"a": "b"})
    linked.deliver()
    assert ending(linked, subscription)[0] == "CANCELED"
    linked.api.write("customerDelete", id=ada)
    disturb("DELETE")
    linked.settle()
    assert (stripe.get(subscription)["status"], linked.outbox()) == ("canceled", [])


def test_cancelling_at_the_periods_end(linked, stripe, subscription, disturb):
    linked.api.write("subscriptionCancel", id=subscription, atPeriodEnd=True)
    disturb("POST")
    linked.settle()
    assert stripe.get(subscription)["cancel_at_period_end"]
    assert (ending(linked, subscription), linked.outbox()) == (("ACTIVE", True, True), [])


@pytest.mark.parametrize("in_portal", [False, True])
def test_a_cancellation_is_called_off(linked, stripe, subscription, in_portal):
    end = stripe.get(subscription)["items"]["data"][0]["current_period_end"]
    how = {"cancel_at": end} if in_portal else {"cancel_at_period_end": True}
    stripe.subscriptions.update(subscription, **how)
    linked.settle()
    given = {"cancelAt": None} if in_portal else {"cancelAtPeriodEnd": False}
    linked.api.write("subscriptionUpdate", id=subscription, input=given)
    linked.settle()
    assert stripe.get(subscription)["cancel_at"] is None
    assert ending(linked, subscription) == ("ACTIVE", False, False)


def test_discarding_undoes_each_kind_of_change(linked, ada, stripe, subscription, command):
    method = stripe.payment_methods.attach(ada, default=True)["id"]
    kept = stripe.tax_ids.create(ada, "gb_vat", "GB980780684")["id"]
    linked.settle()
    stripe.faults.refuse(lambda request: request.method != "GET")
    linked.api.write("paymentMethodDetach", id=method)
    linked.api.write("taxIdDelete", id=kept)
    linked.api.write("taxIdCreate", customer=ada, input=VAT)
    linked.api.write("subscriptionCancel", id=subscription, atPeriodEnd=False)
    linked.settle()
    assert linked.link_of(ada)["pendingFields"] == ["paymentMethods", "subscriptions", "taxIds"]
    linked.api.write("customerStripeRetry", id=ada, discard=True)
    linked.settle()
    assert linked.shop.list(ada, "paymentMethods", "id") == [method] == [defaults(linked, ada)[1]]
    assert linked.shop.list(ada, "taxIds", "id") == [kept]
    assert (ending(linked, subscription)[0], linked.state(ada)) == ("ACTIVE", "IN_SYNC")
    assert command("check").code == 0


def test_cancelling_again_replaces_a_refused_cancellation(linked, ada, stripe, subscription):
    stripe.faults.refuse("POST")
    for at_period_end, state in ((True, "FAILED"), (False, "IN_SYNC")):
        linked.api.write("subscriptionCancel", id=subscription, atPeriodEnd=at_period_end)
        linked.settle()
        assert linked.state(ada) == state


def test_any_other_change_to_what_stripe_manages_is_refused(linked, ada, stripe, subscription):
    method = stripe.payment_methods.attach(ada)["id"]
    tax_id = stripe.tax_ids.create(ada, **VAT)["id"]
    coupon = stripe.coupons.create()["id"]
    code = stripe.promotion_codes.create(coupon, code="SPRING")["id"]
    draft = stripe.invoices.create(ada, subscription=subscription)["id"]
    issued = stripe.invoices.finalize(stripe.invoices.create(ada, subscription=subscription))["id"]
    linked.settle()
    card, label, soon = linked.shop.card(), {"metadata": {"a": "b"}}, "2026-02-10T00:00:00Z"
    of_customer = {
        "balance": 5,
        "currency": "eur",
        "nextInvoiceSequence": 90,
        "coupon": coupon,
        "promotionCode": "SPRING",
        "source": card,
    }
    of_subscription = {"status": "PAUSED", "managedBy": "GATEWAY", "cancelAt": soon, **label}
    of_subscription |= {"coupon": coupon, "items": [{"description": "A", "unitAmount": 1}]}
    attempts = [
        *(
            (mutation, f"input.{name}", {"id": id, "input": {name: value}})
            for mutation, id, fields in (
                ("customerUpdate", ada, of_customer),
                ("subscriptionUpdate", subscription, of_subscription),
            )
            for name, value in fields.items()
        ),
        (
            "subscriptionUpdate",
            "input.cancelAt",
            {"id": subscription, "input": {"cancelAtPeriodEnd": True, "cancelAt": soon}},
        ),
        ("balanceAdjust", "customer", {"customer": ada, "amount": 5, "currency": "usd"}),
        ("paymentMethodAttach", "id", {"id": card, "customer": ada}),
        ("paymentMethodUpdate", "id", {"id": method, "input": label}),
        ("taxIdVerify", "id", {"id": tax_id, "status": "VERIFIED"}),
        ("invoiceUpdate", "id", {"id": draft, "input": label}),
        ("invoiceFinalize", "id", {"id": draft}),
        ("invoiceDelete", "id", {"id": draft}),
        ("invoiceMark", "id", {"id": issued, "outcome": "PAID"}),
        ("couponUpdate", "id", {"id": coupon, "input": label}),
        ("couponDelete", "id", {"id": coupon}),
        ("promotionCodeUpdate", "id", {"id": code, "input": label}),
        ("promotionCodeDelete", "id", {"id": code}),
    ]
    for mutation, path, arguments in attempts:
        (error,) = linked.api.attempt(mutation, **arguments)["userErrors"]
        assert (error["code"], ".".join(error["field"])) == ("INVALID_STATE", path), mutation
        assert "Stripe's Dashboard" in error["message"]
    assert linked.outbox() == []


def test_billing_that_is_made_here_stays_here(linked, ada):
    linked.shop.due(linked.shop.draft(ada))
    linked.api.write("subscriptionCancel", id=linked.shop.subscribe(ada), atPeriodEnd=False)
    assert linked.outbox() == []
    version = linked.api.update(ada, "version", name="New")["version"]
    linked.settle()
    assert linked.api.customer(ada, "currency version") == {"currency": "usd", "version": version}
