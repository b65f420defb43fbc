"""Invented customers. Row n can be computed, so a request needs no read to know its keys."""

import asyncio
import hashlib
import sys
from datetime import UTC, datetime, timedelta

from gateway.backend import open_backend
from gateway.settings import Settings
from gateway.storage.tables import Customer
from tests.support.databases import sql

START = datetime(2024, 1, 1, tzinfo=UTC)
BATCH = 5000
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


async def load(url, count):
    settings = Settings(database_url=url, statement_timeout=600, _env_file=None)
    async with open_backend(settings) as backend:
        for start in range(0, count, BATCH):
            async with backend.database.transaction() as transaction:
                for n in range(start, min(count, start + BATCH)):
                    transaction.insert(Customer(**customer(n)))


if __name__ == "__main__":
    url, count = sys.argv[1:]
    asyncio.run(load(url, int(count)))
    if not url.startswith("sqlite"):
        sql(url, "VACUUM ANALYZE")
        sql(url, "CHECKPOINT")
