"""Countries and currencies: CLDR's data, with Stripe's departures from it."""

from decimal import Decimal
from functools import lru_cache

from babel.core import get_global

# CLDR lists these beside the countries of ISO 3166-1.
_NOT_COUNTRIES = {"CP", "CQ", "DG", "EA", "IC", "ZZ"}

# Stripe counts two decimals unless listed here. That differs from ISO 4217 for mga (none here,
# two there) and for isk and ugx (two here, none there).
_ZERO_DECIMALS = {
    "bif", "clp", "djf", "gnf", "jpy", "kmf", "krw", "mga", "pyg", "rwf", "vnd", "vuv", "xaf",
    "xof", "xpf",
}  # fmt: skip
_THREE_DECIMALS = {"bhd", "iqd", "jod", "kwd", "lyd", "omr", "tnd"}


@lru_cache(maxsize=512)
def is_country(code: str) -> bool:
    upper = code.upper()
    known = upper in get_global("territory_languages") and upper not in _NOT_COUNTRIES
    return known and code.isascii()


@lru_cache(maxsize=512)
def is_currency(code: str) -> bool:
    return code.isascii() and code.upper() in get_global("all_currencies")


def currency_exponent(currency: str) -> int:
    return 0 if currency in _ZERO_DECIMALS else 3 if currency in _THREE_DECIMALS else 2


def decimal_amount(minor_units: int, currency: str) -> str:
    return f"{Decimal(minor_units).scaleb(-currency_exponent(currency)):f}"
