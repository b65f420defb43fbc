"""What is compared of a customer, in forms that ignore what does not tell two apart."""

from collections.abc import Sequence
from typing import NamedTuple

from gateway.customers.spellings import (
    PHONE_ENDING,
    canonical_email,
    compact,
    phone_digits,
    plain_words,
)
from gateway.customers.streets import street_parts
from gateway.customers.tables import Customer
from gateway.text import loosen

COLUMNS = (
    "seq", "id", "name", "individual_name", "business_name", "email", "phone", "address",
    "shipping",
)  # fmt: skip
_NO_PART_OF_A_NAME = frozenset(
    """mr mrs ms miss mx dr prof herr frau mme mlle sr sra srta jr ii iii md phd dds dvm the and
    inc llc ltd limited corp corporation co company plc gmbh ag kg sarl sas srl bv
    """.split()  # noqa: SIM905
)
_GENERATIONS = ("jr", "sr", "ii", "iii")
_FAMILY_NAME_FIRST = "\u2e80"  # from here on, the scripts of China, Japan and Korea


class Profile(NamedTuple):
    """Empty where the customer has no value."""

    id: str
    name: tuple[str, ...]  # words, the family name last
    person: tuple[str, ...]  # the individual name, if it is another
    generation: str  # as in John Smith Jr.
    email: str
    phone: str
    lines: tuple[str, ...]  # the letters of each street line
    numbers: tuple[str, ...]  # those in the street lines
    city: str
    postal_code: str
    tax_ids: tuple[str, ...]


def _name(text: str | None) -> tuple[str, ...]:
    family, _, given = (text or "").replace("'", "").replace("’", "").partition(",")
    parts = plain_words(f"{given} {family}")  # as in `Hopper, Grace`
    parts = [each for each in parts if each not in _NO_PART_OF_A_NAME] or parts
    return tuple(parts[::-1] if parts and parts[0] >= _FAMILY_NAME_FIRST else parts)


def _generation(text: str) -> str:
    last = text.rpartition(" ")[2].rstrip(".").lower()
    return last if last in _GENERATIONS else ""


def _email(address: str) -> str:
    """Without a `+label`, and without the dots that Gmail ignores."""
    mailbox, _, domain = canonical_email(address).rpartition("@")
    mailbox = mailbox.partition("+")[0] or mailbox
    if domain in ("gmail.com", "googlemail.com"):
        return f"{mailbox.replace('.', '')}@gmail.com"
    return f"{mailbox}@{domain}" if mailbox else ""


def plain_city(city: str) -> str:
    return loosen(compact(city))


def profile_of(customer: Customer, tax_ids: Sequence[str] = ()) -> Profile:
    address = customer.address or (customer.shipping or {}).get("address") or {}
    lines = [street_parts(line) for part in ("line1", "line2") if (line := address.get(part))]
    name = _name(customer.name or customer.individual_name or customer.business_name)
    person = _name(customer.individual_name) if customer.individual_name else ()
    phone = phone_digits(customer.phone) if customer.phone else ""
    return Profile(
        customer.id,
        name,
        () if person == name else person,
        _generation(customer.individual_name or customer.name or ""),
        _email(customer.email) if customer.email else "",
        phone if len(phone) >= PHONE_ENDING else "",
        tuple([letters for letters, _ in lines if letters]),
        tuple([number for _, numbers in lines for number in numbers]),
        plain_city(address.get("city") or ""),
        compact(address.get("postal_code") or ""),
        tuple(tax_ids),
    )
