"""What the lines of invoices and the items of subscriptions share."""

from typing import Any

from gateway.storage.records import Json
from gateway.stripe.objects.coercion import mapping


def price_of(line: Json) -> Json:
    priced = [
        line.get("plan"),
        line.get("price"),
        mapping(line.get("pricing"), ("pricing",)).get("price_details"),
    ]
    return {k: v for each in priced if type(each) is dict for k, v in each.items() if v is not None}


def line_of(line: Json, unit_amount: Any, quantity: Any) -> Json:
    price = price_of(line)
    product = price.get("product")
    named = product if type(product) is dict else {"id": product}
    names = (
        line.get("description"),
        price.get("nickname"),
        price.get("name"),
        named.get("name"),
        price.get("id"),
    )
    description = next(filter(None, names), "Item")
    if type(description) is str:  # PostgreSQL cannot store this, and the amounts must not be lost
        description = description.replace("\0", "")
    return {
        "description": description,
        "unit_amount": unit_amount,
        "quantity": quantity,
        "product": named.get("id"),
    }
