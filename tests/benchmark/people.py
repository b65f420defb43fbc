"""Distinct customers with Faker's names and addresses. A tenth share a household with another."""

import asyncio
import random
import sys
from datetime import timedelta
from functools import cache
from itertools import islice

from faker import Faker

from gateway.backend import open_backend
from gateway.customers.tables import Customer
from gateway.settings import Settings
from gateway.text import fold, loosen
from tests.benchmark.data import BATCH, START

LOCALES = ("en_US", "en_GB", "de_DE", "fr_FR", "es_ES", "nl_NL", "pl_PL", "pt_BR")
# Faker is too slow to ask a million times, so each part is drawn from this many of its answers.
DRAWS = 3000
DOMAINS = ("example.com", "example.org", "example.net", "mail.example", "post.example")


@cache
def _parts(locale):
    fake = Faker(locale)
    fake.seed_instance(1)
    makers = {
        "given": fake.first_name,
        "family": fake.last_name,
        "street": fake.street_name,
        "town": lambda: (fake.city(), fake.postcode()),
    }
    return {name: [make() for _ in range(DRAWS)] for name, make in makers.items()}


def person(n):
    """Rows 0 and 1 of each twenty have one family name, address and, half the time, phone."""
    own, home = random.Random(n), random.Random(f"home {n - (n % 20 == 1)}")
    locale = home.choice(LOCALES)
    parts = _parts(locale)
    given, family = own.choice(parts["given"]), home.choice(parts["family"])
    city, postal_code = home.choice(parts["town"])
    line1 = f"{home.randint(1, 300)} {home.choice(parts['street'])}"
    phone = f"+1 {(home if home.random() < 0.5 else own).randrange(2 * 10**9, 10**10)}"
    mailbox = "".join(filter(str.isalpha, loosen(fold(given[0] + family))))
    return {
        "id": f"cus_{n:08}",
        "created": START + timedelta(seconds=30 * n),
        "updated": START + timedelta(seconds=30 * n),
        "name": f"{given} {family}",
        "email": f"{mailbox}{own.randrange(10_000)}@{own.choice(DOMAINS)}",
        "phone": phone if own.random() < 0.7 else None,
        "address": {
            "line1": line1,
            "line2": None,
            "city": city,
            "state": None,
            "postal_code": postal_code,
            "country": locale[-2:],
        },
    }


async def store(url, rows):
    settings, rows = Settings(database_url=url, statement_timeout=600, _env_file=None), iter(rows)
    async with open_backend(settings) as backend:
        while batch := list(islice(rows, BATCH)):
            async with backend.database.transaction() as transaction:
                for row in batch:
                    transaction.insert(Customer(**row))


if __name__ == "__main__":
    url, start, stop = sys.argv[1:]
    asyncio.run(store(url, map(person, range(int(start), int(stop)))))
