"""A few records of every kind, in the states that are easy to lose."""

LINES = [
    {"description": "Plan", "unitAmount": 999, "quantity": 3, "product": "p"},
    {"description": "Free", "unitAmount": 5, "quantity": 0},
]


def add_sample_records(api):
    clock = api.write("testClockCreate", frozenTime="2020-01-31T00:00:00.5Z")["id"]
    terms = {
        "amountOff": 100,
        "currency": "usd",
        "duration": "REPEATING",
        "durationInMonths": 3,
        "appliesToProducts": ["p"],
        "currencyOptions": [{"currency": "eur", "amountOff": 90}],
    }
    api.write("couponCreate", id="THREE", input=terms)
    timed = api.write(
        "customerCreate", testClock=clock, input={"coupon": "THREE", "businessName": "B"}
    )["id"]
    api.update(timed, name=None, cashBalance={"settings": {"reconciliationMode": "MANUAL"}})
    api.write(
        "subscriptionCreate",
        customer=timed,
        input={"items": LINES, "coupon": "THREE", "daysUntilDue": 9, "interval": "WEEK"},
    )
    api.write("subscriptionCreate", customer=timed, input={"items": LINES, "managedBy": "STRIPE"})
    api.write("balanceAdjust", customer=timed, amount=-5, currency="jpy", description="Sorry")
    api.write("couponDelete", id="THREE")
    for mutation in ("customerDelete", "customerErase", None):
        bank = {
            "type": "sepa_debit",
            "bankAccount": {"last4": "3000"},
            "billingDetails": {"address": {"country": "DE"}},
        }
        method = api.write("paymentMethodCreate", input=bank)["id"]
        id = api.create(
            name="Leaving", source=method, balance=700, externalIds={"crm": str(mutation)}
        )
        api.update(id, tags=["Leaving"], marketingConsent={"sms": {"state": "UNSUBSCRIBED"}})
        api.write("addressCreate", customer=id, input={"address": {"country": "DE"}})
        api.write("subscriptionCreate", customer=id, input={"items": LINES})
        api.write(
            "invoiceFinalize",
            id=api.customer(id, "invoices { nodes { id } }")["invoices"]["nodes"][0]["id"],
        )
        api.update(id, invoicePrefix=None, nextInvoiceSequence=1)
        api.write(mutation or "paymentMethodDetach", id=id if mutation else method)
    card = {"brand": "visa", "last4": "4242", "expMonth": 1, "expYear": 2030, "wallet": "link"}
    method = api.write("paymentMethodCreate", input={"type": "card", "card": card})["id"]
    api.write("couponCreate", id="TENTH", input={"percentOff": 10.5, "duration": "FOREVER"})
    api.write("promotionCodeCreate", coupon="TENTH", input={"code": "Tenth"})
    place = {"line1": "1 Straße", "postalCode": "01067", "country": "DE"}
    id = api.create(
        name="Zoë 山田",
        email="Zoe@Example.com",
        address=place,
        shipping={"name": "Zoë", "address": place},
        metadata={"someKey": "00731"},
        invoiceSettings={"customFields": [{"name": "PO", "value": "1"}]},
        source=method,
        promotionCode="tenth",
        tags=["VIP", "Köln, Süd"],
        marketingConsent={
            "email": {"state": "SUBSCRIBED", "changedAt": "2020-01-31T00:00:00.5Z", "source": "web"}
        },
    )
    home = {"label": "Home", "name": "Zoë", "phone": "0351 123", "address": place}
    api.write("addressCreate", customer=id, input=home)
    api.write("taxIdCreate", customer=id, input={"type": "eu_vat", "value": "DE136695976"})
