"""What a reply or an event shows of a stored object."""

from typing import ForwardRef, get_args, get_origin

import stripe

from tests.stripe_stand_in.errors import ApiError
from tests.stripe_stand_in.shapes import choices, class_of, fields_of, list_object, sdk_class

MAX_DEPTH = 4
NESTED_LIST_LENGTH = 10
CUSTOMER_LISTS = {"sources": "card", "subscriptions": "subscription", "tax_ids": "tax_id"}
HIDDEN = {
    "coupon": {"applies_to", "currency_options"},
    "customer": {"cash_balance", "invoice_credit_balance", "tax", *CUSTOMER_LISTS},
    "invoice": {"amount_paid_off_stripe", "confirmation_secret", "payments"},
    "plan": {"tiers"},
    "price": {"currency_options", "tiers"},
    "promotion_code": {"currency_options"},
}
# The SDK's `Optional` covers both null and absent. These are absent when they have no value.
NEVER_NULL = {
    "coupon": HIDDEN["coupon"],
    "customer": {"business_name", "individual_name"},
    "payment_method": set(get_args(fields_of(stripe.PaymentMethod)["type"][0])),
}


def parse_expand(paths, kind, is_list=False):
    """The paths as a tree. They are checked by type, so an empty reply refuses a wrong one too."""
    root = stripe.ListObject[sdk_class(kind)] if is_list else sdk_class(kind)
    tree = {}
    for path in paths:
        names = path.split(".")
        if len(names) > MAX_DEPTH:
            raise ApiError(
                f"You cannot expand more than {MAX_DEPTH} levels of a property. Property: {path}",
                code="property_expansion_max_depth",
            )
        if not _expandable(root, names, kind):
            raise ApiError(f"This property cannot be expanded ({path}).")
        node = tree
        for name in names:
            node = node.setdefault(name, {})
    return tree


def _expandable(choice, names, kind):
    origin, members = get_origin(choice), get_args(choice)
    if origin is list:
        return any(_expandable(each, names, kind) for each in choices(members[0]))
    if not names:
        return isinstance(choice, ForwardRef) or origin is stripe.ListObject
    name, *rest = names
    if origin is stripe.ListObject:
        return name == "data" and any(_expandable(each, rest, kind) for each in choices(members[0]))
    if not (cls := class_of(choice)):
        return False
    kind = getattr(cls, "OBJECT_NAME", kind)
    allowed = fields_of(cls).get(name, ())
    if allowed and not rest and name in HIDDEN.get(kind, ()):
        return True
    return any(_expandable(each, rest, kind) for each in allowed)


def deleted_stub(stored):
    return {"id": stored["id"], "object": stored["object"], "deleted": True}


def render(store, value, expand=None, kind=None):
    """`expand` is the part of the tree below this value, or None if it was not asked for."""
    if isinstance(value, list):
        return [render(store, each, expand, kind) for each in value]
    if isinstance(value, str) and expand is not None:
        found = store.lookup(value)
        return render(store, _expanded(found), expand) if found else value
    if not isinstance(value, dict) or value.get("object") == "event":
        return value
    kind, expand = value.get("object", kind), expand or {}
    if kind == "list" and len(value["data"]) > NESTED_LIST_LENGTH:
        value = {**value, "data": value["data"][:NESTED_LIST_LENGTH], "has_more": True}
    if value.get("object") == "customer" and "deleted" not in value:
        value = value | _customer_lists(store, value["id"], expand)
    if "default_source" in expand and value.get("default_source"):
        # A payment method has the same ID as the card.
        value = value | {"default_source": store.lookup(value["default_source"], "card")}
    return {
        name: dict(each or {})
        if name == "metadata"
        else render(store, each, expand.get(name), kind)
        for name, each in value.items()
        if (name in expand or name not in HIDDEN.get(kind, ()))
        and (each is not None or name not in NEVER_NULL.get(kind, ()))
    }


def _expanded(stored):
    if "deleted" not in stored or stored["object"] == "discount":
        return stored
    if stored["object"] == "coupon":
        return {name: value for name, value in stored.items() if name != "deleted"}
    return deleted_stub(stored)


def _customer_lists(store, id, expand):
    return {
        name: list_object(
            f"/v1/customers/{id}/{name}",
            [each for each in store.all(kind, customer=id) if each.get("status") != "canceled"],
        )
        for name, kind in CUSTOMER_LISTS.items()
        if name in expand
    }
