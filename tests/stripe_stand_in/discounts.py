"""Coupons, promotion codes, and the discounts made from them."""

from tests.stripe_stand_in.errors import no_such
from tests.stripe_stand_in.store import Resource, action, id_of, merge
from tests.stripe_stand_in.subscriptions import add_interval


class Coupons(Resource):
    @action
    def create(self, **fields):
        coupon = {"id": self.store.token(8), "duration": "forever", "valid": True}
        if amount := fields.get("amount_off"):
            currency = fields.get("currency", "usd")
            coupon |= {"currency": currency, "currency_options": {currency: {"amount_off": amount}}}
        else:
            coupon["percent_off"] = 10
        return self.store.create("coupon", "", "coupon.created", merge(coupon, fields))

    @action
    def update(self, coupon, **fields):
        return self.store.update(self.store.find("coupon", coupon), "coupon.updated", fields)

    @action
    def delete(self, coupon):
        coupon = self.store.update(self.store.find("coupon", coupon), None, {"valid": False})
        for code in self.store.all("promotion_code"):
            if code["promotion"]["coupon"] == coupon["id"]:
                self.account.promotion_codes.update(code, active=False)
        return self.store.delete(coupon, "coupon.deleted")


class PromotionCodes(Resource):
    @action
    def create(self, coupon, **fields):
        promotion = {"coupon": self.store.find("coupon", coupon)}
        code = {"active": True, "code": self.store.token(8), "promotion": promotion, **fields}
        return self.store.create("promotion_code", "promo", "promotion_code.created", code)

    @action
    def update(self, code, **fields):
        code = self.store.find("promotion_code", code)
        return self.store.update(code, "promotion_code.updated", fields)


class Discounts(Resource):
    @action
    def apply(self, target, coupon=None, *, promotion_code=None, **fields):
        """Replaces a customer's discount, or adds to a subscription's."""
        found = self.store.lookup(target, "customer", "subscription")
        if not found or "deleted" in found:
            raise no_such("customer or subscription", id_of(target))
        if promotion_code:
            promotion_code = self._redeem("promotion_code", promotion_code)
            coupon = promotion_code["promotion"]["coupon"]
        coupon = self._redeem("coupon", coupon)
        start, months = fields.get("start", self.store.now()), coupon["duration_in_months"]
        discount = {
            "customer": found.get("customer", found),
            "end": months and add_interval(start, "month", months),
            "promotion_code": promotion_code,
            "source": {"coupon": coupon, "type": "coupon"},
            "start": start,
            "subscription": found["id"] if found["object"] == "subscription" else None,
            **fields,
        }
        if found.get("discount"):
            self.store.delete(found["discount"], "customer.discount.deleted")
        discount = self.store.create("discount", "di", "customer.discount.created", discount)
        if discount["subscription"]:
            self.account.subscriptions.update(found, discounts=[*found["discounts"], discount])
        else:
            self.account.customers.update(found, discount=discount)
        return discount

    @action
    def remove(self, discount):
        discount = self.store.find("discount", discount)
        discount = self.store.delete(discount, "customer.discount.deleted")
        if discount["subscription"]:
            subscription = self.store.find("subscription", discount["subscription"])
            rest = [id for id in subscription["discounts"] if id != discount["id"]]
            self.account.subscriptions.update(subscription, discounts=rest)
        else:
            self.account.customers.update(discount["customer"], discount=None)
        return discount

    def _redeem(self, kind, reference):
        found = self.store.find(kind, reference)
        changes = {"times_redeemed": found["times_redeemed"] + 1}
        return self.store.update(found, f"{kind}.updated", changes)
