"""Customers, and their funds, tax IDs and ledger entries."""

from gateway.imports.records import invalid
from gateway.stripe.objects.context import ParseContext

LOCAL_ID = "gateway_customer_id"  # in the metadata of a customer that was created from here


def parse_customer(context: ParseContext) -> None:
    given = context.given
    owner = {"customer": given.get("id")}
    context.refer("default_source", **owner)
    context.refer("test_clock")
    if "default_payment_method" in (settings := context.part("invoice_settings")):
        default = context.id_of(settings["default_payment_method"], **owner)
        given["invoice_settings"] = settings | {"default_payment_method_id": default}
    for name, kind in (
        ("sources", "source"),
        ("cards", "card"),
        ("payment_methods", "payment_method"),
        ("subscriptions", "subscription"),
    ):
        for each in context.listed(name):
            context.id_of(each, kind, **owner)
    tax_ids = context.objects("tax_ids")
    given["plain_tax_ids"] = [
        each for each in tax_ids if not (each.get("id") and owner["customer"])
    ]
    for each in tax_ids:
        if each not in given["plain_tax_ids"]:
            context.id_of(each, "tax_id", **owner)
    context.discounts(**owner)
    if (shipping := context.part("shipping")) and not shipping.get("name"):
        given["shipping"] = shipping | {"name": given.get("name")}
    for name in ("invoice_prefix", "tax", "cash_balance"):
        if not given.get(name):
            given.pop(name, None)
    if LOCAL_ID in (metadata := context.part("metadata")) and "gateway" not in given:
        given["metadata"] = {key: value for key, value in metadata.items() if key != LOCAL_ID}
        given["local_id"] = metadata[LOCAL_ID]
    if context.part("cash_balance", "settings").get("using_merchant_default"):
        default = {"settings": {"reconciliation_mode": "merchant_default"}}
        given["cash_balance"] = given["cash_balance"] | default


def parse_cash_balance(context: ParseContext) -> None:
    funds = context.given
    context.given = {"id": context.id_of(funds.get("customer")), "cash_balance": funds}
    if not context.given["id"]:
        raise invalid(("customer",), "Say whose cash balance this is.")
    parse_customer(context)


def parse_tax_id(context: ParseContext) -> None:
    given = context.given
    given["customer_id"] = context.id_of(
        given.get("customer") or context.part("owner").get("customer")
    )
    if not context.part("verification").get("status"):
        given["verification"] = {"status": "unavailable"}
