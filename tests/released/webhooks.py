"""The shape of what a webhook receiver gets, as one line for each field of each type of event."""

import json
import re
from datetime import UTC, datetime

from standardwebhooks import Webhook

from tests.support.clients import Clock, running_gateway
from tests.support.processes import eventually
from tests.support.receivers import receiver

LINES = [{"description": "Plan", "unitAmount": 999, "product": "p"}]
PLACE = {"line1": "Main Street", "postalCode": "01067", "country": "DE"}


# Every release is compared with what these writes sent then, so add to them but change none.
def _cause_events(api):
    """Returns the customer."""
    write = api.write
    clock = write("testClockCreate", frozenTime="2020-01-31T00:00:00Z")["id"]
    write("testClockAdvance", id=clock, frozenTime="2020-02-01T00:00:00Z")
    off = {"amountOff": 100, "currency": "usd", "duration": "REPEATING", "durationInMonths": 3}
    euros = [{"currency": "eur", "amountOff": 90}]
    write("couponCreate", id="OFF", input=off | {"currencyOptions": euros})
    write("couponCreate", id="TENTH", input={"percentOff": 10.5, "duration": "FOREVER"})
    write("couponUpdate", id="TENTH", input={"name": "A tenth"})
    code = write("promotionCodeCreate", coupon="TENTH", input={"code": "Tenth"})["id"]
    write("promotionCodeUpdate", id=code, input={"active": False})
    write("promotionCodeDelete", id=code)

    id = api.create(
        name="Zoë",
        email="zoe@example.com",
        address=PLACE,
        shipping={"name": "Zoë", "address": PLACE},
        metadata={"some_key": "a"},
        externalIds={"old_crm": "b"},
        preferredLocales=["de"],
        invoicePrefix="ZOE",
        invoiceSettings={"customFields": [{"name": "PO", "value": "c"}]},
    )
    api.update(id, name="Zoe", address={"city": "Dresden"}, taxExempt="REVERSE")
    for coupon in ("OFF", "TENTH", None):
        api.update(id, coupon=coupon)
    card = {"brand": "visa", "last4": "4242", "expMonth": 1, "expYear": 2999}
    method = write("paymentMethodCreate", input={"type": "card", "card": card})["id"]
    write("paymentMethodAttach", id=method, customer=id)
    write("paymentMethodUpdate", id=method, input={"billingDetails": {"address": PLACE}})
    write("paymentMethodDetach", id=method)
    tax_id = write("taxIdCreate", customer=id, input={"type": "eu_vat", "value": "DE136695976"})
    write("taxIdVerify", id=tax_id["id"], status="VERIFIED", verifiedName="Zoe")
    write("taxIdVerify", id=tax_id["id"], status="UNVERIFIED")
    write("taxIdDelete", id=tax_id["id"])
    write("balanceAdjust", customer=id, amount=-5, currency="usd", description="Sorry")

    plan = write("subscriptionCreate", customer=id, input={"items": LINES, "coupon": "OFF"})["id"]
    write("subscriptionUpdate", id=plan, input={"description": "Monthly"})
    write("subscriptionCancel", id=plan)
    for outcomes in ([], ["PAYMENT_FAILED", "PAID"], ["UNCOLLECTIBLE", "VOID"]):
        invoice = write("invoiceCreate", customer=id, input={"currency": "usd", "lines": LINES})
        write("invoiceUpdate", id=invoice["id"], input={"footer": "Thanks"})
        write("invoiceFinalize" if outcomes else "invoiceDelete", id=invoice["id"])
        for outcome in outcomes:
            write("invoiceMark", id=invoice["id"], outcome=outcome)
    write("couponDelete", id="OFF")
    write("customerDelete", id=id)
    write("customerRestore", id=id)

    saved = write("addressCreate", customer=id, input={"label": "Home", "address": PLACE})["id"]
    write("addressUpdate", id=saved, input={"name": "Zoe", "address": {"city": "Dresden"}})
    write("addressDelete", id=saved)
    api.update(id, tags=["VIP"], marketingConsent={"email": {"state": "PENDING", "source": "web"}})
    twin = api.create(phone="555", invoicePrefix="TWIN")
    write("customerMerge", id=twin, into=id)
    write("customerUnmerge", id=twin)
    return id


def _fields(path, value):
    if isinstance(value, dict):
        yield f"{path} object"
        for name, item in value.items():
            yield from _fields(f"{path}.{name}", item)
    elif isinstance(value, list):
        yield f"{path} list"
        for item in value:
            yield from _fields(f"{path}[]", item)
    elif isinstance(value, str):
        # Programs compare texts such as a status, so only what differs between runs is hidden.
        if re.match(r"\d{4}-\d\d-\d\dT", value):
            value = re.sub(r"\d", "0", value)
        yield f"{path} {json.dumps(re.sub(r'_[0-9A-Za-z]{14,}$', '_*', value))}"
    else:
        yield f"{path} {'null' if value is None else type(value).__name__}"


def shape(url):
    """`url` names an empty database."""
    clock = Clock()
    clock.now = datetime.now(UTC).replace(microsecond=1)  # the verifier refuses an old timestamp
    with (
        receiver() as hooks,
        running_gateway(url, clock, webhook_allowed_hosts="127.0.0.1") as gateway,
    ):
        api = gateway.api()
        register = "mutation($url: String!) { webhookEndpointCreate(url: $url) { secret } }"
        secret = api(register, url=hooks.url)["webhookEndpointCreate"]["secret"]

        def all_arrived():
            return len(hooks.requests) >= api.query("events", "totalCount")["totalCount"]

        id = _cause_events(api)
        eventually(all_arrived)  # an erasure would empty the bodies still waiting
        api.write("customerErase", id=id)
        eventually(all_arrived)
    lines = set()
    for request in hooks.requests:
        body = Webhook(secret).verify(request.body, request.headers)
        assert request.headers["webhook-id"] == body["id"]
        lines.add(f"content-type {request.headers['content-type']}")
        lines.update(_fields(f"{body['type']} body", body))
    return lines
