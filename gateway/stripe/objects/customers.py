"""Customers, and their funds, tax IDs and ledger entries."""

from gateway.imports.records import misread
from gateway.stripe.objects.context import Reading


def read_customer(reading: Reading) -> None:
    given = reading.given
    owner = {"customer": given.get("id")}
    reading.refer("default_source", **owner)
    reading.refer("test_clock")
    if "default_payment_method" in (settings := reading.part("invoice_settings")):
        default = reading.id_of(settings["default_payment_method"], **owner)
        given["invoice_settings"] = settings | {"default_payment_method_id": default}
    for name, kind in (
        ("sources", "source"),
        ("cards", "card"),
        ("payment_methods", "payment_method"),
        ("subscriptions", "subscription"),
    ):
        for each in reading.listed(name):
            reading.id_of(each, kind, **owner)
    tax_ids = reading.objects("tax_ids")
    given["plain_tax_ids"] = [
        each for each in tax_ids if not (each.get("id") and owner["customer"])
    ]
    for each in tax_ids:
        if each not in given["plain_tax_ids"]:
            reading.id_of(each, "tax_id", **owner)
    reading.discounts(**owner)
    if (shipping := reading.part("shipping")) and not shipping.get("name"):
        given["shipping"] = shipping | {"name": given.get("name")}
    if not given.get("invoice_prefix"):
        given.pop("invoice_prefix", None)
    if reading.part("cash_balance", "settings").get("using_merchant_default"):
        default = {"settings": {"reconciliation_mode": "merchant_default"}}
        given["cash_balance"] = given["cash_balance"] | default


def read_cash_balance(reading: Reading) -> None:
    funds = reading.given
    reading.given = {"id": reading.id_of(funds.get("customer")), "cash_balance": funds}
    if not reading.given["id"]:
        raise misread(("customer",), "Say whose cash balance this is.")
    read_customer(reading)


def read_tax_id(reading: Reading) -> None:
    given = reading.given
    given["customer_id"] = reading.id_of(
        given.get("customer") or reading.part("owner").get("customer")
    )
    if not reading.part("verification").get("status"):
        given["verification"] = {"status": "unavailable"}


def read_balance_transaction(reading: Reading) -> None:
    reading.refer("customer", "invoice")
