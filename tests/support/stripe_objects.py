"""Objects and events in Stripe's shape. All that is owned belongs to `cus_1`."""

import hashlib
import hmac
import json
import time

WEBHOOK_SECRET = "whsec_test"


def customer(id="cus_1", **fields):
    return {"id": id, "object": "customer", **fields}


def event(type, second, about, **previous):
    data = {"object": about, "previous_attributes": previous}
    return {"object": "event", "type": type, "created": 1_700_000_000 + second, "data": data}


CARD = {
    "id": "pm_1",
    "object": "payment_method",
    "type": "card",
    "customer": "cus_1",
    "billing_details": {"name": "Ada"},
    "card": {"brand": "visa", "last4": "4242", "exp_month": 1, "exp_year": 2030},
}
INVOICE = {
    "id": "in_1",
    "object": "invoice",
    "customer": "cus_1",
    "customer_name": "Ada",
    "status": "open",
    "number": "ACME-0007",
    "currency": "usd",
    "total": 5,
    "lines": {"data": [{"amount": 5, "quantity": 2}]},
}
ENTRY = {
    "id": "cbtxn_1",
    "object": "customer_balance_transaction",
    "customer": "cus_1",
    "type": "adjustment",
    "amount": -500,
    "ending_balance": -500,
    "currency": "usd",
}
DISCOUNT = {
    "id": "di_1",
    "object": "discount",
    "customer": "cus_1",
    "start": 1_700_000_000,
    "source": {"coupon": "HALF"},
}
COUPON = {"id": "HALF", "object": "coupon", "percent_off": 50, "duration": "forever"}
TAX_ID = {
    "id": "txi_1",
    "object": "tax_id",
    "customer": "cus_1",
    "type": "eu_vat",
    "value": "DE136695976",
}


def subscription(unit_amount=5, quantity=1, start=1_700_000_000, **fields):
    price = {"unit_amount": unit_amount, "currency": "usd", "recurring": {"interval": "month"}}
    return {
        "id": "sub_1",
        "object": "subscription",
        "customer": "cus_1",
        "status": "active",
        "items": [{"price": price, "quantity": quantity}],
        "current_period_start": start,
        "current_period_end": start + 30 * 86_400,
        **fields,
    }


def json_lines(objects):
    return "".join(json.dumps(each) + "\n" for each in objects)


def send_event(gateway, event, secret=WEBHOOK_SECRET, age=0):
    """Sign an event as Stripe does, post it, and give the reply's status."""
    body, now = json.dumps(event), int(time.time()) - age
    signed = hmac.new(secret.encode(), f"{now}.{body}".encode(), hashlib.sha256).hexdigest()
    headers = {"stripe-signature": f"t={now},v1=00,v1={signed}"}
    return gateway.http.post("/webhooks/stripe", content=body, headers=headers).status_code
