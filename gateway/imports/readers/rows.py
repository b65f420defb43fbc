"""From the values of a table's row to a customer's item."""

import re
from dataclasses import dataclass

from gateway.billing.tax_ids.types import normalize, type_for_country
from gateway.customers.tables import Customer
from gateway.imports.readers.amounts import currency_in
from gateway.imports.records import ImportRecord, invalid
from gateway.storage.records import Json


@dataclass(frozen=True, slots=True)
class Table:
    system: str  # under which its own IDs become external ones
    keeps_ids: bool  # they are the gateway's, whatever they look like
    is_from_a_processor: bool
    is_stripes: bool
    currency: str  # of an amount in a row that names none


def row_record(values: Json, table: Table, warnings: list[str]) -> ImportRecord:
    id, own_id = values.pop("id", None), values.pop("own_id", None)
    if own_id and not id and (table.keeps_ids or own_id.startswith(Customer.prefixes)):
        id = own_id
    elif own_id:
        values["external_ids"] = {table.system: own_id} | values.get("external_ids", {})
    if person := " ".join(
        filter(None, (values.pop("first_name", None), values.pop("last_name", None)))
    ):
        values.setdefault("individual_name", person)
        values.setdefault("name", person)
    if "balance" in values:
        _finish_balance(values, table.currency)
    if number := values.pop("tax_id", None):
        _add_tax_id(values, number, table, warnings)
    if (shipping := values.get("shipping")) and values.get("name") and not shipping.get("name"):
        shipping["name"] = values["name"]
    if (
        (address := values.get("address"))
        and address.get("country") == "US"
        and re.fullmatch(r"\d{3,4}", address.get("postal_code") or "")
    ):
        warnings.append(
            "a US postal code has under five digits; a spreadsheet may have dropped its zeros"
        )
    if table.is_stripes and id:
        values["stripe_id"] = id
    deleted, livemode = values.pop("deleted", False), values.pop("livemode", None)
    return ImportRecord(
        Customer,
        id,
        values,
        livemode,
        lenient=bool(id) and table.is_from_a_processor,
        deleted=deleted,
    )


def _finish_balance(values: Json, default_currency: str) -> None:
    amount = values["balance"]
    if (named := currency_in(amount.args[0])) and values.setdefault(
        "currency", named
    ).lower() != named:
        raise invalid(("balance",), "The amount's currency is not the row's.")
    try:
        values["balance"] = amount(values.get("currency", default_currency))
    except ValueError as fault:
        raise invalid(("balance",), str(fault)) from None


def _add_tax_id(values: Json, number: str, table: Table, warnings: list[str]) -> None:
    country = number[:2] if number[:2].isalpha() else values.get("address", {}).get("country")
    type_ = type_for_country(country or "")
    if not type_ or not re.search(r"\d", number):
        warnings.append("a tax ID is left out, since it is no number of a known country")
        return
    try:
        normalize(type_, number)
    except ValueError as fault:
        if not table.is_from_a_processor:
            raise invalid(("tax_id",), str(fault)) from None
    values["tax_ids"] = [{"type": type_, "value": number}]
