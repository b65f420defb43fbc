"""An invoice's lines and the totals that follow from them."""

from collections import Counter
from decimal import ROUND_HALF_UP, Decimal

from tests.stripe_stand_in.shapes import list_object
from tests.stripe_stand_in.store import merge


def with_lines(store, invoice, lines):
    """The invoice's fields for these lines. A line is an amount, or a line's fields."""
    lines = [_line(store, invoice, line) for line in lines]
    for id in invoice["discounts"]:
        _apply_discount(store, id, lines)
    discounts = Counter()
    for line in lines:
        for each in line["discount_amounts"]:
            discounts[each["discount"]] += each["amount"]
    taxes = [tax for line in lines for tax in line["taxes"]]
    tax = sum(each["amount"] for each in taxes)
    included = sum(each["amount"] for each in taxes if each["tax_behavior"] == "inclusive")
    subtotal = sum(line["amount"] for line in lines)
    total = subtotal - discounts.total() + tax - included
    amounts = [{"amount": amount, "discount": id} for id, amount in discounts.items()]
    return {
        "amount_due": max(total, 0),
        "amount_remaining": max(total, 0),
        "lines": list_object(f"/v1/invoices/{invoice['id']}/lines", lines),
        "subtotal": subtotal,
        "subtotal_excluding_tax": subtotal - included,
        "total": total,
        "total_discount_amounts": amounts,
        "total_excluding_tax": total - tax,
        "total_pretax_credit_amounts": [each | {"type": "discount"} for each in amounts],
        "total_taxes": taxes,
    }


def _line(store, invoice, given):
    """A line may also name a `price`, or the subscription `item` that it bills."""
    fields = {"amount": given} if isinstance(given, int) else dict(given)
    item = fields.pop("item", None)
    price = fields.pop("price", item and item["price"])
    quantity = fields.get("quantity", item["quantity"] or 0 if item else 1)
    if item:
        details = {"subscription": item["subscription"], "subscription_item": item["id"]}
        parent = {"type": "subscription_item_details", "subscription_item_details": details}
        period = {"start": item["current_period_start"], "end": item["current_period_end"]}
    else:
        details = {"invoice_item": store.new_id("ii")}
        parent = {"type": "invoice_item_details", "invoice_item_details": details}
        period = {"start": invoice["created"], "end": invoice["created"]}
    line = {
        "currency": invoice["currency"],
        "description": "Service",
        "discount_amounts": [],
        "discountable": True,
        "invoice": invoice["id"],
        "parent": parent,
        "period": period,
        "pretax_credit_amounts": [],
        "quantity": quantity,
        "quantity_decimal": quantity,
        "taxes": [],
    }
    if price:
        price = store.find("price", price)
        line["pricing"] = {
            "price_details": {"price": price["id"], "product": price["product"]},
            "unit_amount_decimal": price["unit_amount_decimal"],
        }
        if "amount" not in fields:
            fields["amount"] = _cost(price, quantity)
    return store.build("line_item", "il", merge(line | {"subtotal": fields["amount"]}, fields))


def _cost(price, quantity):
    if price["unit_amount_decimal"] is None:
        raise TypeError("Give an amount for the line of a tiered price")
    if transform := price["transform_quantity"]:
        quantity, rest = divmod(quantity, transform["divide_by"])
        quantity += bool(rest) and transform["round"] == "up"
    return _round(Decimal(price["unit_amount_decimal"]) * quantity)


def _apply_discount(store, id, lines):
    coupon = store.lookup(store.lookup(id, "discount")["source"]["coupon"], "coupon")
    products = coupon["applies_to"] and coupon["applies_to"]["products"]
    eligible = []
    for line in lines:
        line["discount_amounts"] = [x for x in line["discount_amounts"] if x["discount"] != id]
        left = line["amount"] - sum(each["amount"] for each in line["discount_amounts"])
        product = ((line["pricing"] or {}).get("price_details") or {}).get("product")
        if line["discountable"] and left > 0 and (not products or product in products):
            eligible.append((line, left))
    if not eligible:
        return
    base = sum(left for _, left in eligible)
    if coupon["percent_off"]:
        off = _round(base * Decimal(str(coupon["percent_off"])) / 100)
    else:
        off = min(base, coupon["currency_options"][lines[0]["currency"]]["amount_off"])
    for line, left in eligible:
        share = off * left // base
        line["discount_amounts"].append({"amount": share, "discount": id})
        off, base = off - share, base - left


def _round(amount):
    return int(amount.to_integral_value(ROUND_HALF_UP))
