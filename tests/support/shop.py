"""Billing in few words, through a client."""

CARD = {"type": "card", "card": {"brand": "visa", "last4": "4242", "expMonth": 1, "expYear": 2030}}


class Shop:
    def __init__(self, api):
        self.api = api

    def card(self, **fields):
        return self.api.write("paymentMethodCreate", input=CARD | fields)["id"]

    def coupon(self, **terms):
        return self.api.write("couponCreate", input=terms)["id"]

    def draft(self, customer, amount=1000, quantity=1, **fields):
        lines = [{"description": "Plan", "unitAmount": amount, "quantity": quantity}]
        given = {"currency": "usd", "lines": lines} | fields
        return self.api.write("invoiceCreate", customer=customer, input=given)["id"]

    def due(self, invoice):
        return self.api.write("invoiceFinalize", "amountDue { minorUnits }", id=invoice)[
            "amountDue"
        ]["minorUnits"]

    def subscribe(self, customer, **fields):
        given = {"items": [{"description": "Plan", "unitAmount": 1000}]} | fields
        return self.api.write("subscriptionCreate", customer=customer, input=given)["id"]

    def list(self, customer, name, field):
        """One field of each of a customer's objects, oldest first."""
        selection = f"{name}(first: 100) {{ nodes {{ {field} }} }}"
        found = self.api.query("customer", selection, id=customer, includeDeleted=True)
        return [next(iter(node.values())) for node in reversed(found[name]["nodes"])]

    def read(self, id, type, selection):
        return self.api.query("node", f"... on {type} {{ {selection} }}", id=id)

    def ledger(self, customer):
        """The amounts of a customer's entries, oldest first."""
        amounts = self.list(customer, "balanceTransactions", "amount { minorUnits }")
        return [each["minorUnits"] for each in amounts]
