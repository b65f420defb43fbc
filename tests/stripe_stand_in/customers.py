"""Customers, their balances and their tax IDs."""

import re

from tests.stripe_stand_in.errors import ApiError, check_length
from tests.stripe_stand_in.store import Resource, action, id_of, merge

BLANK_ADDRESS = dict.fromkeys(("city", "country", "line1", "line2", "postal_code", "state"))
LENGTHS = {
    "business_name": 150,
    "description": 5000,
    "email": 512,
    "individual_name": 150,
    "name": 256,
    "phone": 20,
}


class Customers(Resource):
    @action
    def create(self, *, balance=0, tax_id_data=(), **fields):
        blank = {
            "id": fields.get("id") or self.store.new_id("cus"),
            "balance": 0,
            "delinquent": False,
            "invoice_credit_balance": {},
            "invoice_prefix": self.store.token(8),
            "invoice_settings": {},
            "next_invoice_sequence": 1,
            "preferred_locales": [],
            "tax_exempt": "none",
        }
        if not fields.get("name"):
            fields["name"] = fields.get("business_name") or fields.get("individual_name")
        fields = merge(blank, self._changes(blank, fields))
        customer = self.store.create("customer", "cus", "customer.created", fields)
        for tax_id in tax_id_data:
            self.account.tax_ids.create(customer, **tax_id)
        if balance:
            self.adjust_balance(customer, balance, type="initial")
        return self.store.lookup(customer)

    @action
    def update(self, customer, *, balance=None, **fields):
        customer = self.store.find("customer", customer)
        if balance not in (None, customer["balance"]):
            self.adjust_balance(customer, balance - customer["balance"])
        return self.store.update(customer, "customer.updated", self._changes(customer, fields))

    @action
    def delete(self, customer):
        customer = self.store.find("customer", customer)
        for subscription in self.store.all("subscription", customer=customer):
            if not subscription["ended_at"]:
                self.account.subscriptions.cancel(subscription)
        for method in self.store.all("payment_method", customer=customer):
            self.account.payment_methods.detach(method)
        for tax_id in self.store.all("tax_id", customer=customer):
            self.store.delete(tax_id, None)
        return self.store.delete(customer, "customer.deleted")

    @action
    def adjust_balance(self, customer, amount, currency=None, **fields):
        """A negative amount is credit. The entry has no event of its own."""
        customer = self.store.find("customer", customer)
        currency = currency or customer["currency"] or "usd"
        ending = amount - customer["invoice_credit_balance"].get(currency, 0)
        changes = {"invoice_credit_balance": {currency: -ending}}
        if customer["currency"] in (None, currency):
            changes |= {"balance": ending, "currency": currency}
        self.store.update(customer, "customer.updated", changes)
        entry = {"amount": amount, "currency": currency, "ending_balance": ending}
        entry |= {"customer": customer, "type": "adjustment", **fields}
        return self.store.create("customer_balance_transaction", "cbtxn", None, entry)

    def _changes(self, customer, fields):
        """Checks parameters, and turns them into fields of the object."""
        self._check(customer["id"], fields)
        changes = dict(fields)
        if address := fields.get("address"):
            changes["address"] = BLANK_ADDRESS | address
        if shipping := fields.get("shipping"):
            address = BLANK_ADDRESS | shipping["address"]
            changes["shipping"] = {"phone": None, **shipping, "address": address}
        for name, unset in (("preferred_locales", []), ("tax_exempt", "none")):
            if name in fields:
                changes[name] = fields[name] or unset
        if cash_balance := fields.get("cash_balance"):
            mode = cash_balance["settings"]["reconciliation_mode"]
            settings = {
                "reconciliation_mode": "automatic" if mode == "merchant_default" else mode,
                "using_merchant_default": mode == "merchant_default",
            }
            owner = {"customer": customer["id"], "livemode": self.store.livemode}
            changes["cash_balance"] = cash_balance | owner | {"settings": settings}
        changes["tax"] = _tax(merge(customer, changes)) | fields.get("tax", {})
        changes["tax"].pop("validate_location", None)
        return changes

    def _check(self, id, fields):
        for name, limit in LENGTHS.items():
            check_length(fields.get(name), limit, name)
        email = fields.get("email")
        if email and not re.fullmatch(r"[^@\s]+@[^@\s.]+(\.[^@\s.]+)+", email):
            raise ApiError(f"Invalid email address: {email}", "email", "email_invalid")
        if prefix := fields.get("invoice_prefix"):
            self._check_prefix(id, prefix)
        if source := fields.get("default_source"):
            self.store.find("card", source, "default_source", customer=id)
        settings = fields.get("invoice_settings") or {}
        if method := settings.get("default_payment_method"):
            param = "invoice_settings[default_payment_method]"
            if self.store.find("payment_method", method, param)["customer"] != id:
                raise ApiError(
                    f"The customer does not have a payment method with the ID {id_of(method)}. "
                    "The payment method must be attached to the customer.",
                    param,
                )
        custom_fields, param = (
            settings.get("custom_fields") or (),
            "invoice_settings[custom_fields]",
        )
        if len(custom_fields) > 4:
            raise ApiError("An invoice can have up to 4 custom fields.", param)
        for index, field in enumerate(custom_fields):
            check_length(field["name"], 40, f"{param}[{index}][name]")
            check_length(field["value"], 140, f"{param}[{index}][value]")

    def _check_prefix(self, id, prefix):
        if not re.fullmatch("[A-Z0-9]{1,12}", prefix):
            message = "The invoice number prefix must be 1 to 12 uppercase letters or numbers."
            raise ApiError(message, "invoice_prefix")
        for holder in self.store.all("customer", invoice_prefix=prefix):
            if holder["id"] != id:
                raise ApiError(
                    f"This invoice number prefix is taken by customer: {holder['id']}. "
                    "Please enter a different prefix.",
                    "invoice_prefix",
                )


def _tax(customer):
    tax, location = customer.get("tax") or {}, None
    for source, address in (
        ("billing_address", customer.get("address")),
        ("shipping_destination", (customer.get("shipping") or {}).get("address")),
    ):
        if address and address["country"]:
            location = {"country": address["country"], "source": source, "state": address["state"]}
    ip_address = tax.get("ip_address")
    if tax.get("validate_location") == "immediately" and not (location or ip_address):
        message = "The customer's location could not be determined."
        raise ApiError(message, "tax[validate_location]", "customer_tax_location_invalid")
    return {
        "automatic_tax": "not_collecting" if location else "unrecognized_location",
        "ip_address": ip_address,
        "location": location,
        "provider": "stripe",
    }


class TaxIds(Resource):
    @action
    def create(self, customer, type="eu_vat", value="DE123456789", **fields):
        customer = self.store.find("customer", customer)
        if self.store.all("tax_id", customer=customer, type=type, value=value):
            message = "A tax ID with the specified value and type already exists for this customer."
            raise ApiError(message, "value", "resource_already_exists")
        checked = type in ("au_abn", "eu_vat", "gb_vat")
        tax_id = {
            "country": (value if type == "eu_vat" else type)[:2].upper(),
            "customer": customer,
            "owner": {"customer": customer, "type": "customer"},
            "type": type,
            "value": value,
            "verification": {"status": "pending" if checked else "unavailable"},
        }
        return self.store.create("tax_id", "txi", "customer.tax_id.created", merge(tax_id, fields))

    @action
    def update(self, tax_id, **fields):
        tax_id = self.store.find("tax_id", tax_id)
        return self.store.update(tax_id, "customer.tax_id.updated", fields)

    @action
    def delete(self, tax_id):
        return self.store.delete(self.store.find("tax_id", tax_id), "customer.tax_id.deleted")
