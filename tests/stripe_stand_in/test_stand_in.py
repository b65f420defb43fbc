import json
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler
from socketserver import TCPServer

import pytest
import requests
import stripe as sdk

from tests.stripe_stand_in.errors import ApiError
from tests.stripe_stand_in.stand_in import StripeStandIn

SECRET = "whsec_example"


@pytest.fixture
def stripe():
    with StripeStandIn(lambda: datetime(2026, 1, 31, 9, tzinfo=UTC)) as stand_in:
        yield stand_in


@pytest.fixture
def session():
    with requests.Session() as session:
        session.trust_env = False
        yield session


@pytest.fixture
def client(stripe, session):
    return sdk.StripeClient(
        stripe.api_key,
        base_addresses={"api": stripe.url},
        http_client=sdk.RequestsClient(session=session),
        max_network_retries=0,
    )


@pytest.fixture
def v1(client):
    return client.v1


@pytest.fixture
def ada(stripe):
    id = stripe.customers.create(name="Ada", invoice_prefix="ADA")["id"]
    stripe.webhooks.take()
    return id


def refusal(call, *arguments, status=400, **options):
    with pytest.raises(sdk.StripeError) as raised:
        call(*arguments, **options)
    assert raised.value.http_status == status
    return raised.value.json_body["error"]


def ids(objects):
    return [each["id"] for each in objects]


def types(events):
    return [event["type"] for event in events]


def test_keys_permissions_version_and_path(stripe, client, v1, ada):
    wrong = refusal(v1.customers.list, options={"api_key": "sk_test_0123456789"}, status=401)
    assert wrong["message"] == "Invalid API Key provided: sk_test_******6789"
    stripe.missing_permissions = {"rak_customer_write"}
    restricted = {"api_key": stripe.restricted_key}
    assert ids(v1.customers.list(options=restricted)) == [ada]
    denied = refusal(v1.customers.create, options=restricted, status=403)
    assert "Having the 'rak_customer_write' permission" in denied["message"]
    assert v1.customers.create().livemode is False
    old = refusal(v1.customers.list, options={"stripe_version": "2020-08-27"})
    assert "2020-08-27" in old["message"]
    assert "/v1/client" in refusal(client.raw_request, "get", "/v1/client", status=404)["message"]
    assert refusal(client.raw_request, "get", "/v1/customers?api_key=x")["param"] == "api_key"
    assert refusal(v1.customers.retrieve, "cus_none", status=404)["code"] == "resource_missing"


def test_date_follows_the_clock_even_on_errors(stripe, session):
    stripe.advance(days=1)
    reply = session.get(f"{stripe.url}/v1/customers")
    assert (reply.status_code, reply.headers["Date"]) == (401, "Sun, 01 Feb 2026 09:00:00 GMT")


def test_bad_parameters_change_nothing(stripe, v1, ada):
    stripe.rate_limit.writes = None
    other = stripe.customers.create(invoice_prefix="TAKEN")
    card = stripe.payment_methods.attach(other)["id"]
    stripe.webhooks.take()
    before = stripe.get(ada)
    for param, params in [
        ("currency", {"currency": "eur"}),
        ("address[zip]", {"address": {"zip": "1"}}),
        ("address", {"address": "1 Main St"}),
        ("name", {"name": {"first": "A"}}),
        ("name", {"name": "x" * 257}),
        ("next_invoice_sequence", {"next_invoice_sequence": "1.5"}),
        ("preferred_locales", {"preferred_locales": "en"}),
        ("tax_exempt", {"tax_exempt": "EXEMPT"}),
        ("shipping[name]", {"shipping": {"address": {"city": "Oslo"}}}),
        ("shipping[name]", {"shipping": {"name": "", "address": {"city": "Oslo"}}}),
        ("shipping[address]", {"shipping": {"name": "Ada"}}),
        ("email", {"email": "ada@", "balance": 5}),
        ("invoice_prefix", {"invoice_prefix": "TAKEN"}),
        ("invoice_prefix", {"invoice_prefix": "lower"}),
        ("invoice_prefix", {"invoice_prefix": ""}),
        (
            "invoice_settings[default_payment_method]",
            {"invoice_settings": {"default_payment_method": card}},
        ),
        (
            "invoice_settings[custom_fields]",
            {"invoice_settings": {"custom_fields": [{"name": "a", "value": "b"}] * 5}},
        ),
        ("default_source", {"default_source": card}),
        ("metadata", {"metadata": {"k" * 41: "v"}}),
        ("metadata[k]", {"metadata": {"k": "v" * 501}}),
        ("metadata[k[0]]", {"metadata": {"k[0]": "v"}}),
        ("metadata", {"metadata": dict.fromkeys(map(str, range(51)), "v")}),
        ("tax[validate_location]", {"tax": {"validate_location": "immediately"}}),
        ("source", {"source": "tok_visa"}),
    ]:
        assert refusal(v1.customers.update, ada, params)["param"] == param
    assert (stripe.get(ada), stripe.webhooks.take()) == (before, [])


def test_updates_unset_merge_and_replace(stripe, v1):
    id = v1.customers.create(
        {
            "address": {"city": "Oslo", "country": "NO"},
            "business_name": "Acme",
            "cash_balance": {"settings": {"reconciliation_mode": "manual"}},
            "invoice_settings": {"footer": "Thanks"},
            "metadata": {"0": "a", "tax": "b", "object": "list"},
            "phone": "+4712345678",
            "preferred_locales": ["nb", "en"],
            "tax": {"ip_address": "192.0.2.1", "validate_location": "deferred"},
        }
    ).id
    changes = {
        "address": {"city": "Bergen", "line1": ""},
        "business_name": "",
        "invoice_settings": {"custom_fields": [{"name": "PO", "value": "7"}]},
        "metadata": {"0": "", "new": "c"},
        "phone": "",
        "preferred_locales": "",
        "tax": {"validate_location": "deferred"},
    }
    customer = v1.customers.update(id, changes, {"idempotency_key": "edit"}).to_dict()
    assert {part: text for part, text in customer["address"].items() if text} == {"city": "Bergen"}
    assert customer["metadata"] == {"tax": "b", "object": "list", "new": "c"}
    assert (customer["name"], customer["phone"], customer["preferred_locales"]) == (
        "Acme",
        None,
        [],
    )
    assert customer["invoice_settings"]["footer"] == "Thanks"
    assert stripe.get(id)["tax"]["ip_address"] == "192.0.2.1"
    [event] = stripe.webhooks.take("*.updated")
    assert event["data"]["object"] == customer and "business_name" not in customer
    assert event["data"]["previous_attributes"] == {
        "address": {"city": "Oslo", "country": "NO"},
        "business_name": "Acme",
        "invoice_settings": {"custom_fields": None},
        "metadata": {"0": "a", "new": None},
        "phone": "+4712345678",
        "preferred_locales": ["nb", "en"],
    }
    request = stripe.writes[-1]
    assert (request.params, request.key, request.time) == (changes, "edit", stripe.now())
    assert event["request"] == {"id": request.id, "idempotency_key": "edit"}
    v1.customers.update(id, changes)
    assert types(stripe.webhooks.take()) == ["customer.created"]
    assert v1.customers.update(id, {"metadata": ""}).metadata.to_dict() == {}
    stripe.cannot_unset.add("name")
    assert refusal(v1.customers.update, id, {"name": ""})["code"] == "parameter_invalid_empty"


def test_expansion(stripe, v1, ada):
    stripe.customers.adjust_balance(ada, -500)
    stripe.customers.adjust_balance(ada, -2000, "eur")
    source = stripe.payment_methods.attach_source(ada)
    tax_id = stripe.tax_ids.create(ada)
    hidden = ["cash_balance", "invoice_credit_balance", "tax", "tax_ids"]
    assert not set(hidden) & v1.customers.retrieve(ada).to_dict().keys()
    [customer] = v1.customers.list({"expand": [f"data.{x}" for x in (*hidden, "default_source")]})
    assert customer.invoice_credit_balance.to_dict() == {"usd": 500, "eur": 2000}
    assert (customer.balance, ids(customer.tax_ids)) == (-500, [tax_id["id"]])
    assert (customer.default_source.object, customer.default_source.id) == ("card", source["id"])

    stripe.coupons.create(id="in_house", amount_off=100, applies_to={"products": ["prod_a"]})
    subscription = stripe.subscriptions.create(ada)["id"]
    discount = stripe.discounts.apply(subscription, "in_house")
    assert "applies_to" not in v1.coupons.retrieve("in_house")
    assert v1.subscriptions.retrieve(subscription).discounts == [discount["id"]]
    path = "discounts.source.coupon.applies_to"
    coupon = v1.subscriptions.retrieve(subscription, {"expand": [path]}).discounts[0].source.coupon
    assert coupon.applies_to.products == ["prod_a"] and "currency_options" not in coupon
    assert "4 levels" in refusal(v1.subscriptions.list, {"expand": [f"data.{path}"]})["message"]
    for path in ("customer", "data.total", "data.nothing", "data.lines.discounts"):
        assert "cannot be expanded" in refusal(v1.invoices.list, {"expand": [path]})["message"]


def test_nested_lists_are_cut(stripe, v1, ada):
    subscription = stripe.subscriptions.create(ada, *(stripe.prices.create(n) for n in range(12)))
    invoice = stripe.invoices.create(ada, subscription=subscription)["id"]
    [event] = stripe.webhooks.take("invoice.*")
    for cut in (
        v1.subscriptions.retrieve(subscription["id"])["items"],
        v1.invoices.list({"subscription": subscription["id"]}).data[0].lines,
        event["data"]["object"]["lines"],
    ):
        assert (len(cut["data"]), cut["has_more"]) == (10, True)
    lines = v1.invoices.line_items.list(invoice).auto_paging_iter()
    assert [line.amount for line in lines] == list(range(12))
    items = v1.subscription_items.list({"subscription": subscription["id"]}).auto_paging_iter()
    assert ids(items) == ids(subscription["items"]["data"])


def test_paging(stripe, v1):
    start = stripe.now()
    made = ids(stripe.customers.create(created=start + n // 2) for n in range(13))[::-1]
    assert ids(v1.customers.list({"limit": 4}).auto_paging_iter()) == made
    assert ids(v1.customers.list({"limit": 100})) == made
    assert ids(v1.customers.list({"created": {"gte": start + 5}})) == made[:3]
    assert ids(v1.customers.list({"ending_before": made[5], "limit": 2})) == made[3:5]
    stripe.customers.delete(made[10])
    assert ids(v1.customers.list({"starting_after": made[10]})) == made[11:]
    assert refusal(v1.customers.list, {"limit": 101})["param"] == "limit"
    assert refusal(v1.customers.list, {"starting_after": "cus_none"})["param"] == "starting_after"


def test_events_last_thirty_days(stripe, v1, ada):
    [created] = v1.events.list()
    stripe.advance(days=30)
    stripe.customers.update(ada, name="Ada L")
    stripe.coupons.create()
    assert types(v1.events.list({"type": "customer.*"})) == ["customer.updated", "customer.created"]
    assert types(v1.events.list({"types": ["coupon.created"]})) == ["coupon.created"]
    stripe.advance(seconds=1)
    assert types(v1.events.list()) == ["coupon.created", "customer.updated"]
    assert refusal(v1.events.list, {"ending_before": created.id})["code"] == "resource_missing"


def test_idempotency(stripe, v1):
    key = {"idempotency_key": "one"}
    refusal(v1.customers.create, {"nickname": "A"}, key)
    stripe.faults.rate_limit()
    refusal(v1.customers.create, {"name": "A"}, key, status=429)
    first = v1.customers.create({"name": "A"}, key)
    stripe.customers.update(first.id, name="B")
    again = v1.customers.create({"name": "A"}, key)
    assert again.to_dict() == first.to_dict()
    assert "Idempotent-Replayed" not in first.last_response.headers
    assert again.last_response.headers["Idempotent-Replayed"] == "true"
    assert refusal(v1.customers.create, {"name": "B"}, key)["type"] == "idempotency_error"
    stripe.advance(hours=25)
    assert v1.customers.create({"name": "A"}, key).id != first.id


@pytest.mark.parametrize("after_work", [False, True])
def test_a_server_error_is_replayed(stripe, v1, after_work):
    stripe.faults.server_error(lambda request: request.params["name"] == "A", after_work=after_work)
    for _ in range(2):
        refusal(v1.customers.create, {"name": "A"}, {"idempotency_key": "one"}, status=500)
    assert [request.replayed for request in stripe.requests] == [False, True]
    assert len(stripe.all("customer")) == after_work


def test_a_dropped_reply_and_an_outage(stripe, v1):
    stripe.faults.drop("POST /v1/customers")
    with pytest.raises(sdk.APIConnectionError):
        v1.customers.create(options={"idempotency_key": "one"})
    [made] = stripe.all("customer")
    v1.customers.list()
    stripe.go_down()
    for _ in range(2):
        with pytest.raises(sdk.APIConnectionError):
            v1.customers.list()
    stripe.come_back()
    assert v1.customers.create(options={"idempotency_key": "one"}).id == made["id"]
    assert [request.status for request in stripe.requests] == [None, 200, 200]


def test_a_delayed_request_holds_its_key(stripe, v1):
    delay, key = stripe.faults.delay(), {"idempotency_key": "one"}
    with ThreadPoolExecutor() as pool:
        slow = pool.submit(v1.customers.create, options=key)
        delay.wait()
        try:
            error = refusal(v1.customers.create, options=key, status=409)
            assert (error["code"], stripe.all("customer")) == ("idempotency_key_in_use", [])
        finally:
            delay.clear()
        assert [slow.result().id] == ids(stripe.all("customer"))


def test_refusing_one_object(stripe, v1, ada):
    fault = stripe.faults.refuse(ada, "Not this one.")
    assert refusal(v1.customers.retrieve, ada)["message"] == "Not this one."
    refusal(v1.customers.tax_ids.list, ada)
    assert ids(v1.customers.list()) == [ada]
    fault.clear()
    assert (v1.customers.retrieve(ada).name, fault.hits) == ("Ada", 2)


def test_a_broken_fault_fails_the_test(session):
    with pytest.raises(ExceptionGroup) as raised, StripeStandIn() as stripe:
        stripe.faults.drop(lambda request: request.params["name"])
        with pytest.raises(requests.ConnectionError):
            session.get(stripe.url)
    assert raised.group_contains(KeyError)


def test_rate_limit(stripe, v1):
    stripe.rate_limit.timer = stripe.now
    for _ in range(25):
        v1.customers.create()
    assert refusal(v1.customers.create, status=429)["code"] == "rate_limit"
    v1.customers.list()
    stripe.advance(seconds=1)
    v1.customers.create()
    assert (stripe.rate_limit.refused, len(stripe.all("customer"))) == (1, 26)


def test_tax_ids(stripe, v1, ada):
    tax_ids, siren = v1.customers.tax_ids, {"type": "fr_siren", "value": "123456789"}
    id = tax_ids.create(ada, siren).id
    assert refusal(tax_ids.create, ada, siren)["code"] == "resource_already_exists"
    assert refusal(tax_ids.create, ada, siren | {"type": "xx_vat"})["param"] == "type"
    refusal(v1.customers.create, {"tax_id_data": [siren, siren]})
    assert ids(stripe.all("customer")) == [ada]
    refusal(tax_ids.delete, stripe.customers.create()["id"], id, status=404)
    stripe.tax_ids.update(id, verification={"status": "verified"})
    assert tax_ids.retrieve(ada, id).verification.status == "verified"
    assert v1.tax_ids.retrieve(id).country == "FR"
    assert tax_ids.delete(ada, id).deleted and not tax_ids.list(ada).data
    refusal(v1.tax_ids.retrieve, id, status=404)


def test_payment_methods_and_sources(stripe, v1, ada):
    method = stripe.payment_methods.attach(ada, "bizum", default=True)["id"]
    first, second = ids(stripe.payment_methods.attach_source(ada) for _ in range(2))
    stripe.payment_methods.update(second, exp_year=2040)
    assert v1.payment_methods.retrieve(second).card.exp_year == 2040
    assert ids(v1.customers.payment_methods.list(ada)) == [second, first, method]
    assert ids(v1.customers.payment_sources.list(ada, {"object": "card"})) == [second, first]
    stripe.webhooks.take()
    detached = v1.payment_methods.detach(method)
    assert detached.customer is None and "card" not in detached
    assert [event["data"]["previous_attributes"] for event in stripe.webhooks.take()] == [
        {"customer": ada},
        {"invoice_settings": {"default_payment_method": method}},
    ]
    assert "not attached" in refusal(v1.payment_methods.detach, method)["message"]
    assert v1.customers.payment_sources.delete(ada, first).deleted
    assert stripe.get(ada)["default_source"] == second
    refusal(v1.customers.payment_sources.delete, ada, first, status=404)


def test_deleting_a_customer(stripe, v1, ada):
    card = stripe.payment_methods.attach(ada)["id"]
    subscription = stripe.subscriptions.create(ada)["id"]
    stripe.webhooks.take()
    v1.customers.delete(ada)
    assert v1.customers.retrieve(ada).to_dict() == {
        "id": ada,
        "object": "customer",
        "deleted": True,
    }
    assert types(stripe.webhooks.take()) == [
        "customer.subscription.deleted",
        "payment_method.detached",
        "customer.deleted",
    ]
    assert v1.payment_methods.retrieve(card).customer is None
    assert not v1.subscriptions.list().data and not v1.customers.list().data
    assert ids(v1.subscriptions.list({"customer": ada, "status": "all"})) == [subscription]
    refusal(v1.customers.update, ada, {"name": "A"}, status=404)


def test_renewing_and_cancelling(stripe, v1, ada):
    id, other = ids(stripe.subscriptions.create(ada) for _ in range(2))
    [item] = stripe.subscriptions.end_period(id)["items"]["data"]
    assert item["current_period_start"] == datetime(2026, 2, 28, 9, tzinfo=UTC).timestamp()
    assert item["current_period_end"] == datetime(2026, 3, 31, 9, tzinfo=UTC).timestamp()
    for cancel in (True, False, True):
        updated = v1.subscriptions.update(id, {"cancel_at_period_end": cancel})
        assert updated.cancel_at == (item["current_period_end"] if cancel else None)
    assert stripe.subscriptions.end_period(id)["ended_at"] == item["current_period_end"]
    assert v1.subscriptions.cancel(other).status == "canceled"
    refusal(v1.subscriptions.cancel, other, status=404)
    error = refusal(v1.subscriptions.update, other, {"cancel_at_period_end": True})
    assert error["code"] == "invalid_canceled_subscription_fields"


def test_discounts(stripe, v1, ada):
    coupon = stripe.coupons.create(percent_off=25)
    code = stripe.promotion_codes.create(coupon, code="SPRING")
    stripe.discounts.apply(ada, stripe.coupons.create())
    discount = stripe.discounts.apply(ada, promotion_code=code)
    events = types(stripe.webhooks.take("customer.discount.*"))
    assert events == [f"customer.discount.{x}" for x in ("created", "deleted", "created")]
    invoice = stripe.invoices.add_lines(stripe.invoices.create(ada, 1000), 200)
    assert invoice["total_discount_amounts"] == [{"amount": 300, "discount": discount["id"]}]
    stripe.coupons.delete(coupon)
    refusal(v1.coupons.retrieve, coupon["id"], status=404)
    assert len(v1.coupons.list().data) == 1
    assert v1.promotion_codes.retrieve(code["id"]).active is False
    [listed] = v1.promotion_codes.list({"expand": ["data.promotion.coupon"]})
    assert listed.promotion.coupon.valid is False
    stripe.discounts.remove(discount)
    assert v1.customers.retrieve(ada).discount is None


def test_invoices_and_the_balance(stripe, v1, ada):
    invoices = stripe.invoices
    stripe.customers.adjust_balance(ada, -500)
    price = stripe.prices.create(transform_quantity={"divide_by": 100, "round": "up"})
    voided = invoices.finalize(invoices.create(ada, {"price": price, "quantity": 250}))
    assert (voided["number"], voided["total"], voided["amount_due"]) == ("ADA-0001", 3000, 2500)
    invoices.void(invoices.mark_uncollectible(voided))
    paid = invoices.finalize(invoices.create(ada, 1500))["id"]
    invoices.credit_note(paid, 400)
    assert v1.invoices.retrieve(paid).amount_due == 600
    assert invoices.pay(paid)["amount_paid"] == 600
    invoices.credit_note(paid, 100)
    entries = v1.customers.balance_transactions.list(ada).data[::-1]
    assert [(entry.type, entry.ending_balance) for entry in entries] == [
        ("adjustment", -500),
        ("applied_to_invoice", 0),
        ("unapplied_from_invoice", -500),
        ("applied_to_invoice", 0),
        ("credit_note", -100),
    ]
    invoices.delete(invoices.create(ada, 1))
    assert stripe.webhooks.take("invoice.deleted")[0]["data"]["object"]["status"] == "deleted"
    assert ids(v1.invoices.list({"customer": ada})) == [paid, voided["id"]]
    with pytest.raises(ApiError, match="is paid"):
        invoices.void(paid)


def test_a_merchants_objects_are_checked(stripe, ada):
    with pytest.raises(TypeError, match="Subscription has no current_period_end"):
        stripe.subscriptions.create(ada, current_period_end=1)
    with pytest.raises(TypeError, match="exp_year cannot be '2030'"):
        stripe.payment_methods.attach(ada, card={"exp_year": "2030"})
    assert stripe.webhooks.take() == []


def test_delivery_to_a_function(stripe, ada):
    def receive(body, headers):
        event = sdk.Webhook.construct_event(body, headers["Stripe-Signature"], SECRET, tolerance=0)
        return event.data.object.name

    for name in ("Åse", "Bo"):
        stripe.customers.update(ada, name=name)
    first, second = stripe.webhooks.take()
    assert stripe.webhooks.deliver(receive, SECRET, [second, first, first]) == ["Bo", "Åse", "Åse"]
    assert stripe.webhooks.deliver(receive, SECRET) == []
    with pytest.raises(sdk.SignatureVerificationError):
        stripe.webhooks.deliver(receive, "whsec_other", [first])


def test_delivery_to_a_url(stripe):
    received = []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            event = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            received.append((self.path, event["type"], self.headers["Stripe-Signature"][:4]))
            self.send_response_only(204)
            self.end_headers()

    stripe.customers.create()
    with TCPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_address[1]}/stripe"
        assert stripe.webhooks.deliver(url, SECRET, at=7) == [204]
    assert received == [("/stripe", "customer.created", "t=7,")]
