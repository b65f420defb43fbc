"""Payment methods, and the cards, bank accounts and sources that came before them."""

from gateway.billing.payment_methods.kind import BRANDS
from gateway.storage.records import Json
from gateway.stripe.objects.context import ParseContext

_BRAND_NAMES = {"american express": "amex", "diners club": "diners"}
_SOURCE_STATES = {"canceled": "cancelled", "pending": "requires_action"}
_SOURCE_FLOWS = {"none": "standard", "code_verification": "standard"}


def _card(card: Json) -> Json:
    brand = str(card.get("brand") or card.get("type")).lower()
    brand = _BRAND_NAMES.get(brand, brand)
    wallet, networks = card.get("wallet") or card.get("tokenization_method"), card.get("networks")
    return {
        "checks": card | {"address_postal_code_check": card.get("address_zip_check")},
        "network": networks.get("preferred") if type(networks) is dict else None,
        **card,
        "brand": brand if brand in BRANDS else "unknown",
        "wallet": wallet.get("type") if type(wallet) is dict else wallet,
    }


def parse_payment_method(context: ParseContext) -> None:
    given = context.given
    context.refer("customer")
    if card := context.part("card"):
        given["card"] = _card(card)
    details = given.get(str(given.get("type")))
    if not card and type(details) is dict and details.get("last4"):
        codes = [details.get(name) for name in ("routing_number", "sort_code", "bsb_number")]
        given.setdefault("bank_account", {"bank_code": next(filter(None, codes), None)} | details)


def parse_old_card(context: ParseContext) -> None:
    card = context.given
    parts = {
        "line1": "line1",
        "line2": "line2",
        "city": "city",
        "state": "state",
        "postal_code": "zip",
        "country": "country",
    }
    address = {part: card.get(f"address_{name}") for part, name in parts.items()}
    details = {"name": card.get("name"), "address": address}
    context.given = card | {"type": "card", "card": card, "billing_details": details}
    parse_payment_method(context)


def parse_old_bank_account(context: ParseContext) -> None:
    account = context.given
    details = {"name": account.get("account_holder_name")}
    context.given = account | {
        "type": "us_bank_account",
        "us_bank_account": account,
        "billing_details": details,
    }
    parse_payment_method(context)


def parse_source(context: ParseContext) -> None:
    given = context.given
    state, flow = given.get("state") or given.get("status"), given.get("flow")
    given["state"] = _SOURCE_STATES.get(str(state), state)
    given["flow"] = _SOURCE_FLOWS.get(str(flow), flow)
    given["billing_details"] = given.get("owner")
    given.setdefault("reusable", given.get("usage") != "single_use")
    parse_payment_method(context)
