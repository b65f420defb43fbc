"""Invented billing for the sample customers."""

import random
from datetime import datetime, timedelta

from gateway.billing.coupons import service as coupons
from gateway.billing.discounts import service as discounts
from gateway.billing.invoices import service as invoices
from gateway.billing.invoices.outcomes import InvoiceOutcome
from gateway.billing.invoices.tables import Invoice
from gateway.billing.payment_methods import service as payment_methods
from gateway.billing.promotion_codes import service as promotion_codes
from gateway.billing.subscriptions import service as subscriptions
from gateway.billing.tax_ids import service as tax_ids
from gateway.customers import accounts
from gateway.customers.tables import Customer
from gateway.writes.kinds import kind_of
from gateway.writes.work import Work

_PLANS = (("Starter plan", 900), ("Pro plan", 2900), ("Team seat", 1200))


async def add_offers(work: Work) -> None:
    terms = {"name": "A quarter off", "percent_off": 25.0, "duration": "FOREVER"}
    await coupons.create(work, terms, "QUARTER")
    await promotion_codes.create(work, "QUARTER", {"code": "WELCOME25"})


async def add_billing(
    work: Work, customer: Customer, chance: random.Random, today: datetime
) -> None:
    """A card, and a subscription with a few months behind it."""
    with work.at(max(customer.created, today - timedelta(days=chance.randint(35, 110)))):
        await _subscribe(work, customer, chance, today)
    with work.at(today):
        await accounts.catch_up(work, customer)
        drafts = await kind_of(Invoice).owned_by(work, customer.id)
        for invoice in drafts:
            await invoices.finalize(work, invoice.id)
            failed = invoice is drafts[-1] and chance.random() < 0.15
            await invoices.mark(
                work, invoice.id, InvoiceOutcome("PAYMENT_FAILED" if failed else "PAID")
            )


async def _subscribe(
    work: Work, customer: Customer, chance: random.Random, today: datetime
) -> None:
    card = {
        "brand": chance.choice(["visa", "mastercard", "amex"]),
        "last4": f"{chance.randrange(10_000):04}",
        "exp_month": chance.randint(1, 12),
        "exp_year": today.year + chance.randint(1, 4),
    }
    method = await payment_methods.create(work, {"type": "card", "card": card}, None)
    async with accounts.account(work, customer.id, ()):
        default = {"source": method.id, "invoice_settings": {"default_payment_method": method.id}}
        await payment_methods.apply_defaults(work, customer, default)
        if chance.random() < 0.3:
            await discounts.apply_discount(work, customer, {"promotion_code": "WELCOME25"}, ())
    if customer.address and customer.address["country"] == "US":
        number = {"type": "us_ein", "value": f"12-{chance.randrange(10**7):07}"}
        await tax_ids.create(work, number, customer.id)
    name, price = chance.choice(_PLANS)
    plan = {"items": [{"description": name, "unit_amount": price}], "days_until_due": 14}
    await subscriptions.create(work, customer.id, plan, None)
