"""Invented customers. Row n can be computed, so a request needs no read to know its keys."""

import asyncio
import hashlib
import sys
from datetime import UTC, datetime, timedelta

from gateway.backend import open_backend
from gateway.billing.invoices.tables import Invoice
from gateway.billing.payment_methods.tables import PaymentMethod
from gateway.billing.subscriptions.tables import Subscription
from gateway.billing.tax_ids.tables import TaxId
from gateway.customers.tables import Customer
from gateway.events.tables import Event
from gateway.settings import Settings
from gateway.storage.conditions import ALWAYS
from gateway.storage.tables import Installation
from tests.support.databases import sql

START = datetime(2024, 1, 1, tzinfo=UTC)
BATCH = 5000
BILLED_SHARE = 10  # one customer in so many
SYLLABLES = [start + vowel for start in "bdfghklmnprstvz" for vowel in "aeiou"]
PLACES = [("Boston", "MA", "US"), ("Leeds", None, "GB"), ("Lyon", None, "FR"), ("Köln", None, "DE")]


def customer(n):
    digest = hashlib.blake2b(str(n).encode(), digest_size=16).digest()
    parts = [SYLLABLES[byte % len(SYLLABLES)] for byte in digest[:7]]
    given, family = "".join(parts[:3]), "".join(parts[3:])
    city, state, country = PLACES[digest[7] % len(PLACES)]
    created = START + timedelta(seconds=30 * n)
    return {
        "id": f"cus_{digest[8:15].hex()}",
        "created": created,
        "updated": created + timedelta(hours=digest[8]),
        "name": f"{given} {family}".title(),
        "email": f"{given}.{family}@example.{('com', 'org', 'net')[n % 3]}",
        "phone": f"+1 555 {int.from_bytes(digest[9:13]) % 10**7:07}",
        "description": "Pays by transfer" if n % 3 else None,
        "balance": -100 * (n % 7),
        "currency": "usd",
        "invoice_prefix": f"B{n:08}",
        "metadata_": {"account": f"A{n}", "plan": ("free", "pro")[n % 2]},
        "address": {
            "line1": f"{digest[15]} Example Road",
            "line2": None,
            "city": city,
            "state": state,
            "postal_code": f"{n % 100_000:05}",
            "country": country,
        },
        "invoice_settings": {
            "custom_fields": [{"name": "Order", "value": f"PO-{n}"}] if n % 4 == 0 else [],
            "footer": "Payable within 30 days.",
            "rendering_options": None,
        },
    }


def billing(row, n):
    """What the newest customers own: a card, a tax ID, a subscription and eight invoices."""
    theirs = {"customer_id": row["id"], "created": row["created"], "updated": row["created"]}
    card = {"brand": "visa", "last4": f"{1000 + n % 9000}", "exp_month": 1, "exp_year": 2030}
    period = dict.fromkeys(
        ("billing_cycle_anchor", "current_period_start", "current_period_end"), START
    )
    yield PaymentMethod(id=f"pm_{n}", type="card", card=card, **theirs)
    yield TaxId(id=f"txi_{n}", type="us_ein", value=f"12-{n:07}", **theirs)
    yield Subscription(id=f"sub_{n}", currency="usd", **period, **theirs)
    for number in range(1, 9):
        amounts = {"total": 900 * number, "amount_due": 900 * number, "currency": "usd"}
        yield Invoice(
            id=f"in_{n}_{number}", number=f"B{n}-{number}", status="PAID", **amounts, **theirs
        )


def creation(row, position):
    """With no data, which no read here selects."""
    return Event(
        id=f"evt_{position:014}",
        created=row["created"],
        updated=row["created"],
        position=position,
        type="customer.created",
        actor="import",
        customer_id=row["id"],
        object_id=row["id"],
        scope=Customer.read_scope,
    )


async def load(url, count):
    settings = Settings(database_url=url, statement_timeout=600, _env_file=None)
    async with open_backend(settings) as backend:
        for start in range(0, count, BATCH):
            async with backend.database.transaction() as transaction:
                for n in range(start, min(count, start + BATCH)):
                    row, billed = customer(n), n >= count - count // BILLED_SHARE
                    transaction.insert(
                        Customer(**row, default_source_id=f"pm_{n}" if billed else None)
                    )
                    for record in billing(row, n) if billed else ():
                        transaction.insert(record)
                    transaction.insert_rows([creation(row, n + 1)])
                await transaction.update(Installation, ALWAYS, {"last_position": n + 1})


if __name__ == "__main__":
    url, count = sys.argv[1:]
    asyncio.run(load(url, int(count)))
    if not url.startswith("sqlite"):
        sql(url, "VACUUM ANALYZE")
        sql(url, "CHECKPOINT")
