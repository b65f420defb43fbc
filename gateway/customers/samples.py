"""Plainly invented customers, for `gateway dev`."""

import random
from datetime import timedelta
from typing import Any

from gateway.access.principal import administrator
from gateway.backend import Backend
from gateway.billing.samples import add_billing, add_offers
from gateway.customers import editing
from gateway.customers.addresses import service as addresses
from gateway.customers.tables import ConsentState, Customer
from gateway.storage.conditions import ALWAYS
from gateway.text import loosen
from gateway.writes.work import Work, transact

COUNT = 200
# The examples in the README and in GraphiQL refer to this one.
ADA_ID = "cus_sample_ada"
ADA: dict[str, Any] = {
    "name": "Ada Example",
    "email": "ada@example.com",
    "phone": "+1 415 555 0101",
    "type": "INDIVIDUAL",
    "address": {
        "line1": "1 Sample Street",
        "city": "San Francisco",
        "state": "CA",
        "country": "US",
    },
    "invoice_prefix": "ADA",
    "invoice_settings": {"footer": "Thank you for your business."},
    "metadata_": {"plan": "pro"},
    "tags": ["VIP", "Early adopter"],
    "marketing_consent": {"email": {"state": "SUBSCRIBED", "source": "checkout"}},
}

_GIVEN_NAMES = (
    "Amara", "Björn", "Chloé", "Dmitri", "Élodie", "Farid", "Grace", "Hana", "Iñigo", "Jun",
    "Kwame", "Leila", "Mateo", "Noor", "Olu", "Priya", "Quinn", "Renée", "Søren", "Zoë",
    "Aisha", "Wei", "Li", "Tomás", "Yuki", "Oksana", "Thandiwe", "Mehmet", "Anh", "Jean-Luc",
)  # fmt: skip
_FAMILY_NAMES = (
    "Sample", "Testwell", "Mockridge", "Placeholder", "O'Demo", "Mustermann", "Fictif", "Ejemplo",
    "Specimen", "Fauxley", "見本", "Exempel", "Przykład", "Voorbeeld", "Örnek", "Esempio",
    "Mfano", "de la Prueba", "Образец", "Contoh", "Pelda", "Minta-Teszt",
)  # fmt: skip
_TAGS = ("VIP", "Wholesale", "Early adopter", "Referral", "At risk")
_TRADES = ("Bakery", "Robotics", "Freight", "Studio", "Textiles", "Analytics")
_PLACES = (
    ("Springfield", "IL", "62701", "US", "en-US", "usd"),
    ("Boston", "MA", "02108", "US", "es-US", "usd"),
    ("Toronto", "ON", "M5H 2N2", "CA", "en-CA", "cad"),
    ("Leeds", None, "LS1 4AB", "GB", "en-GB", "gbp"),
    ("Musterstadt", None, "12345", "DE", "de-DE", "eur"),
    ("Lyon", None, "69001", "FR", "fr-FR", "eur"),
    ("São Paulo", "SP", "01000-000", "BR", "pt-BR", "brl"),
    ("京都市", "京都府", "600-8001", "JP", "ja-JP", "jpy"),
    ("Kuwait City", None, "13001", "KW", "ar-KW", "kwd"),
)


def _invent(chance: random.Random, number: int) -> dict[str, Any]:
    given, family = chance.choice(_GIVEN_NAMES), chance.choice(_FAMILY_NAMES)
    city, state, postal_code, country, locale, currency = chance.choice(_PLACES)
    place = {"city": city, "state": state, "postal_code": postal_code, "country": country}
    mailbox = "".join(letter for letter in loosen(given.lower()) if letter.isascii())
    customer: dict[str, Any] = {
        "individual_name": f"{given} {family}",
        "email": f"{mailbox}.{number}@example.{chance.choice(['com', 'org', 'net'])}",
        "type": "INDIVIDUAL",
        "preferred_locales": [locale],
        "currency": currency,
        "metadata_": {"plan": chance.choice(["free", "starter", "pro"])},
        "external_ids": {"app": f"user_{1000 + number}"},
    }
    if chance.random() < 0.85:
        customer["address"] = {"line1": f"{chance.randint(1, 240)} Example Road", **place}
    if chance.random() < 0.6:
        customer["phone"] = f"+1 202 555 01{chance.randrange(100):02}"
    if chance.random() < 0.25:
        depot = {"line1": f"Unit {number}, Sample Park", **place}
        customer["shipping"] = {"name": f"{given} {family}", "address": depot}
    if chance.random() < 0.2:
        customer["balance"] = chance.choice([-5000, -1250, -400, 990])
    if chance.random() < 0.3:
        customer |= {
            "type": "BUSINESS",
            "business_name": f"{family} {chance.choice(_TRADES)}",
            "description": chance.choice(["Pays by transfer", "Wholesale, net 30", None]),
            "tax_exempt": chance.choice(["NONE", "NONE", "EXEMPT", "REVERSE"]),
            "invoice_settings": {
                "custom_fields": [{"name": "Purchase order", "value": f"PO-{7000 + number}"}],
                "footer": "Payable within 30 days.",
            },
        }
    state = chance.choice(list(ConsentState))
    customer["marketing_consent"] = {"email": {"state": state}}
    customer["tags"] = chance.sample(_TAGS, chance.choice([0, 0, 1, 1, 2]))
    return customer


def _sign_up_again(first: dict[str, Any], number: int) -> dict[str, Any]:
    """The same person with a slip in the name, so that there are duplicates to find and merge."""
    name = first["individual_name"]
    shared = {key: first[key] for key in ("email", "phone", "address") if key in first}
    return shared | {
        "individual_name": name[0] + name[2] + name[1] + name[3:] if name[2].isalpha() else name,
        "external_ids": {"shop": f"guest_{number}"},
        "tags": ["Referral"],
    }


async def _save_addresses(work: Work, customer: Customer) -> None:
    if customer.address:
        office = customer.address | {"line1": "7 Specimen Square"}
        for label, address in (("Office", office), ("Home", customer.address)):
            given = {"label": label, "name": customer.name, "address": address}
            await addresses.create(work, customer.id, given)


async def seed(backend: Backend) -> int:
    """Fill test mode, if the database has no customer at all. Returns how many were added."""

    async def fill(work: Work) -> int:
        await work.transaction.lock("samples")
        if await work.transaction.exists(Customer, ALWAYS):
            return 0
        chance, today = random.Random(1), work.now
        await add_offers(work)
        invented: dict[int, dict[str, Any]] = {}
        for number in range(1, COUNT):
            age = timedelta(days=2 * (COUNT - number), minutes=chance.randrange(1440))
            invented[number] = _invent(chance, number)
            if number % 40 == 37:
                invented[number] = _sign_up_again(invented[number - 17], number)
            with work.at(today - age):
                customer = await editing.create(work, invented[number])
                if number % 4 == 0:
                    await _save_addresses(work, customer)
            if number % 5 == 0:
                await add_billing(work, customer, chance, today)
        yesterday = today - timedelta(days=1)
        with work.at(yesterday):
            ada = await editing.create(work, ADA, id=ADA_ID)
            await _save_addresses(work, ada)
        await add_billing(work, ada, chance, yesterday)
        return COUNT

    return await transact(backend, administrator("dev", livemode=False), fill)
