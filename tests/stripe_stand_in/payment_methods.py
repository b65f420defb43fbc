"""Payment methods, and the older cards that are also a customer's sources."""

from tests.stripe_stand_in.errors import ApiError
from tests.stripe_stand_in.store import Resource, action, merge

VISA = {
    "brand": "visa",
    "country": "US",
    "exp_month": 12,
    "exp_year": 2034,
    "fingerprint": "Qm4TzW8kLp2Rv7Xa",
    "funding": "credit",
    "last4": "4242",
}


class PaymentMethods(Resource):
    @action
    def attach(self, customer, type="card", *, default=False, **fields):
        method = {
            "allow_redisplay": "unspecified",
            "billing_details": {"address": {}},
            "customer": self.store.find("customer", customer),
            "type": type,
            type: VISA | {"checks": {"cvc_check": "pass"}} if type == "card" else {},
        }
        method = self.store.create(
            "payment_method", "pm", "payment_method.attached", merge(method, fields)
        )
        if default:
            settings = {"default_payment_method": method["id"]}
            self.account.customers.update(customer, invoice_settings=settings)
        return method

    @action
    def attach_source(self, customer, **fields):
        """Stripe also shows such a card as a payment method, under the same ID."""
        customer = self.store.find("customer", customer)
        card = VISA | {"brand": "Visa", "customer": customer, "cvc_check": "pass", **fields}
        card = self.store.create("card", "card", "customer.source.created", card)
        self.attach(customer, **_as_payment_method(card))
        if not customer["default_source"]:
            self.account.customers.update(customer, default_source=card["id"])
        return card

    @action
    def update(self, method, **fields):
        method = self.store.find("payment_method", method)
        if card := self.store.lookup(method, "card"):
            card = self.store.update(card, "customer.source.updated", fields)
            changes = _as_payment_method(card) | {"metadata": fields.get("metadata", {})}
            self.store.update(method, "payment_method.updated", changes)
            return card
        return self.store.update(method, "payment_method.updated", fields)

    @action
    def detach(self, method):
        method = self.store.find("payment_method", method)
        id, owner = method["id"], method["customer"]
        if not owner:
            raise ApiError(
                "The payment method you provided is not attached to a customer "
                "so detachment is impossible."
            )
        if card := self.store.lookup(id, "card"):
            self.store.delete(card, "customer.source.deleted")
        method = self.store.update(method, "payment_method.detached", {"customer": None})
        customer, changes = self.store.find("customer", owner), {}
        if customer["invoice_settings"]["default_payment_method"] == id:
            changes["invoice_settings"] = {"default_payment_method": None}
        if customer["default_source"] == id:
            changes["default_source"] = next(iter(self.store.all("card", customer=owner)), None)
        self.store.update(customer, "customer.updated", changes)
        for subscription in self.store.all("subscription", customer=owner, ended_at=None):
            defaults = ("default_payment_method", "default_source")
            changes = {name: None for name in defaults if subscription[name] == id}
            self.store.update(subscription, "customer.subscription.updated", changes)
        return method


def _as_payment_method(card):
    brand = {"American Express": "amex", "Diners Club": "diners"}.get(card["brand"], card["brand"])
    parts = ("city", "country", "line1", "line2", "state")
    address = {part: card[f"address_{part}"] for part in parts}
    return {
        "id": card["id"],
        "billing_details": {
            "address": address | {"postal_code": card["address_zip"]},
            "name": card["name"],
        },
        "card": {name: card[name] for name in VISA} | {"brand": brand.lower()},
        "metadata": card["metadata"],
    }
