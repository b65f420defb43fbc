"""Prices and subscriptions."""

from datetime import UTC, datetime

from dateutil.relativedelta import relativedelta

from tests.stripe_stand_in.errors import ApiError, no_such, not_implemented
from tests.stripe_stand_in.shapes import list_object
from tests.stripe_stand_in.store import Resource, action, merge


def add_interval(start, interval, count, anchor=None):
    """After a short month, a period ends on its anchor's day again."""
    monthly = anchor and interval in ("month", "year")
    day = datetime.fromtimestamp(anchor, UTC).day if monthly else None
    end = datetime.fromtimestamp(start, UTC) + relativedelta(day=day, **{f"{interval}s": count})
    return int(end.timestamp())


class Prices(Resource):
    @action
    def create(self, unit_amount=1000, interval="month", *, product=None, **fields):
        """`product` is an ID. The product is made if it is new."""
        product = product or self.store.new_id("prod")
        if not self.store.lookup(product, "product"):
            new = {"id": product, "active": True, "name": "Standard", "type": "service"}
            self.store.create("product", "", "product.created", new | {"updated": self.store.now()})
        recurring = {"interval": interval, "interval_count": 1, "usage_type": "licensed"}
        price = {
            "active": True,
            "billing_scheme": "tiered" if "tiers" in fields else "per_unit",
            "currency": "usd",
            "product": product,
            "recurring": recurring if interval else None,
            "tax_behavior": "unspecified",
            "type": "recurring" if interval else "one_time",
            "unit_amount": unit_amount,
            "unit_amount_decimal": unit_amount,
        }
        return self.store.create("price", "price", "price.created", merge(price, fields))


class Subscriptions(Resource):
    @action
    def create(self, customer, *items, **fields):
        """An item is a price, or an item's fields with a `price`. No invoice is made."""
        id = fields.get("id") or self.store.new_id("sub")
        start = fields.get("start_date", fields.get("created", self.store.now()))
        trial_end = fields.get("trial_end")
        trialing = bool(trial_end) and trial_end > self.store.now()
        items = items or [self.account.prices.create()]
        items = self._items(id, items, start, trial_end if trialing else None)
        subscription = {
            "id": id,
            "billing_cycle_anchor": trial_end or start,
            "billing_mode": {"type": "flexible"},
            "cancellation_details": {},
            "collection_method": "charge_automatically",
            "currency": items["data"][0]["price"]["currency"],
            "customer": self.store.find("customer", customer),
            "invoice_settings": {"issuer": {"type": "self"}},
            "items": items,
            "payment_settings": {"save_default_payment_method": "off"},
            "start_date": start,
            "status": "trialing" if trialing else "active",
            "trial_settings": {"end_behavior": {"missing_payment_method": "create_invoice"}},
            "trial_start": trial_end and start,
        }
        subscription = merge(merge(subscription, self._cancellation(subscription, fields)), fields)
        return self.store.create("subscription", "", "customer.subscription.created", subscription)

    @action
    def update(self, subscription, *, items=None, **fields):
        subscription = self.store.find("subscription", subscription)
        if subscription["ended_at"] and (
            items or fields.keys() - {"cancellation_details", "metadata"}
        ):
            raise ApiError(
                "A canceled subscription can only update its cancellation_details and metadata.",
                code="invalid_canceled_subscription_fields",
            )
        if items:
            start = subscription["items"]["data"][0]["current_period_start"]
            fields["items"] = self._items(subscription["id"], items, start)
        changes = self._cancellation(subscription, fields)
        if changes:
            changes["cancellation_details"] |= fields.pop("cancellation_details", {})
        changes |= fields
        return self.store.update(subscription, "customer.subscription.updated", changes)

    @action
    def cancel(self, subscription, **fields):
        subscription = self.store.find("subscription", subscription)
        if subscription["ended_at"]:
            raise no_such("subscription", subscription["id"])
        ended = {
            "cancel_at": None,
            "cancel_at_period_end": False,
            "canceled_at": self.store.now(),
            "cancellation_details": {"reason": "cancellation_requested"},
            "ended_at": self.store.now(),
            "status": "canceled",
        }
        return self.store.update(
            subscription, "customer.subscription.deleted", merge(ended, fields)
        )

    @action
    def end_period(self, subscription):
        """Renews the items that end first, or ends a subscription that is set to cancel by then."""
        subscription = self.store.find("subscription", subscription)
        end, cancel_at = _period_end(subscription), subscription["cancel_at"]
        if cancel_at and cancel_at <= end:
            kept = ("cancel_at", "cancel_at_period_end", "canceled_at")
            kept = {name: subscription[name] for name in kept}
            return self.cancel(subscription, ended_at=cancel_at, **kept)
        anchor = subscription["billing_cycle_anchor"]
        items = [
            item | _period(item["price"], end, anchor=anchor)
            if item["current_period_end"] == end
            else item
            for item in subscription["items"]["data"]
        ]
        status = "active" if subscription["status"] == "trialing" else subscription["status"]
        return self.update(subscription, items=items, status=status)

    def _cancellation(self, subscription, fields):
        """What else changes when a cancellation is scheduled or called off."""
        if "cancel_at" in fields:
            cancel_at = fields["cancel_at"]
            if cancel_at and isinstance(cancel_at, str):
                raise not_implemented(f"cancel_at={cancel_at}")
        elif fields.get("cancel_at_period_end") in (None, subscription.get("cancel_at_period_end")):
            return {}
        else:
            cancel_at = _period_end(subscription) if fields["cancel_at_period_end"] else None
        return {
            "cancel_at": cancel_at,
            "cancel_at_period_end": False,
            "canceled_at": self.store.now() if cancel_at else None,
            "cancellation_details": {"reason": "cancellation_requested" if cancel_at else None},
        }

    def _items(self, id, items, start, end=None):
        data = []
        for item in items:
            fields = item if isinstance(item, dict) and "price" in item else {"price": item}
            price = self.store.find("price", fields["price"])
            quantity = None if price["recurring"]["usage_type"] == "metered" else 1
            item = _period(price, start, end) | {"quantity": quantity, "tax_rates": [], **fields}
            item |= {"plan": _plan(price), "price": price, "subscription": id}
            data.append(self.store.build("subscription_item", "si", item))
        return list_object(f"/v1/subscription_items?subscription={id}", data)


def _period(price, start, end=None, anchor=None):
    recurring = price["recurring"]
    end = end or add_interval(start, recurring["interval"], recurring["interval_count"], anchor)
    return {"current_period_start": start, "current_period_end": end}


def _period_end(subscription):
    return min(item["current_period_end"] for item in subscription["items"]["data"])


def _plan(price):
    same = "id active billing_scheme created currency livemode metadata nickname product tiers"
    return {
        **{name: price[name] for name in same.split()},
        **price["recurring"],
        "amount": price["unit_amount"],
        "amount_decimal": price["unit_amount_decimal"],
        "tiers_mode": price["tiers_mode"],
        "transform_usage": price["transform_quantity"],
    }
