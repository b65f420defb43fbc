"""Invoices and credit notes."""

from tests.stripe_stand_in.errors import ApiError
from tests.stripe_stand_in.invoice_lines import with_lines
from tests.stripe_stand_in.shapes import list_object
from tests.stripe_stand_in.store import Resource, action, id_of, merge


class Invoices(Resource):
    @action
    def create(self, customer, *lines, subscription=None, **fields):
        """A draft. With a subscription and no lines, it bills the subscription's items."""
        customer = self.store.find("customer", customer)
        created = fields.get("created", self.store.now())
        invoice = {
            "id": self.store.new_id("in"),
            "account_country": "US",
            "account_name": "Example Shop",
            "auto_advance": False,
            "billing_reason": "manual",
            "collection_method": "charge_automatically",
            "created": created,
            "currency": customer["currency"] or "usd",
            "customer": customer["id"],
            "discounts": [customer["discount"]] if customer["discount"] else [],
            "issuer": {"type": "self"},
            "period_end": created,
            "period_start": created,
            "status": "draft",
            **self._customer_details(customer),
        }
        if subscription:
            subscription = self.store.find("subscription", subscription)
            lines = lines or [{"item": item} for item in subscription["items"]["data"]]
            details = {"metadata": subscription["metadata"], "subscription": subscription["id"]}
            reason = "cycle" if subscription["latest_invoice"] else "create"
            invoice |= {
                "billing_reason": f"subscription_{reason}",
                "currency": subscription["currency"],
                "discounts": subscription["discounts"] or invoice["discounts"],
                "parent": {"subscription_details": details, "type": "subscription_details"},
            }
        invoice = merge(invoice, fields)
        invoice["discounts"] = list(map(id_of, invoice["discounts"]))
        invoice = merge(invoice | with_lines(self.store, invoice, lines), fields)
        invoice = self.store.create("invoice", "", "invoice.created", invoice)
        if subscription:
            changes = {"latest_invoice": invoice["id"]}
            self.store.update(subscription, "customer.subscription.updated", changes)
        return invoice

    @action
    def update(self, invoice, *, lines=None, **fields):
        invoice = self.store.find("invoice", invoice)
        if lines is not None:
            fields = with_lines(self.store, self._find(invoice, "draft"), lines) | fields
        return self.store.update(invoice, "invoice.updated", fields)

    @action
    def add_lines(self, invoice, *lines):
        return self.update(invoice, lines=[*self._find(invoice, "draft")["lines"]["data"], *lines])

    @action
    def finalize(self, invoice, **fields):
        """Numbers it and applies the customer's balance. With nothing due, it is paid."""
        invoice = self._find(invoice, "draft")
        customer = self.store.find("customer", invoice["customer"])
        sequence, currency = customer["next_invoice_sequence"], invoice["currency"]
        self.account.customers.update(
            customer, currency=customer["currency"] or currency, next_invoice_sequence=sequence + 1
        )
        starting = -customer["invoice_credit_balance"].get(currency, 0)
        due, ending = max(invoice["total"] + starting, 0), min(invoice["total"] + starting, 0)
        self._adjust_balance(invoice, ending - starting, type="applied_to_invoice")
        url = f"https://invoice.stripe.example/{invoice['id']}"
        changes = {
            "amount_due": due,
            "amount_remaining": due,
            "effective_at": self.store.now(),
            "ending_balance": ending,
            "hosted_invoice_url": url,
            "invoice_pdf": f"{url}/pdf",
            "number": invoice["number"] or f"{customer['invoice_prefix']}-{sequence:04}",
            "starting_balance": starting,
            **self._customer_details(customer),
        }
        invoice = self._move(invoice, "open", "finalized", changes | fields)
        return invoice if invoice["amount_due"] else self.pay(invoice)

    @action
    def pay(self, invoice, **fields):
        """Finalizes a draft first."""
        if self.store.find("invoice", invoice)["status"] == "draft":
            invoice = self.finalize(invoice)
            if invoice["status"] == "paid":
                return self.update(invoice, **fields)
        invoice = self._find(invoice, "open", "uncollectible")
        due = invoice["amount_due"]
        changes = {"amount_paid": due, "amount_remaining": 0, "attempted": True}
        changes["attempt_count"] = invoice["attempt_count"] + bool(due)
        invoice = self._move(invoice, "paid", "paid", changes | fields)
        self.store.emit("invoice.payment_succeeded", invoice)
        return invoice

    @action
    def void(self, invoice):
        invoice = self._find(invoice, "open", "uncollectible")
        applied = (invoice["ending_balance"] or 0) - invoice["starting_balance"]
        self._adjust_balance(invoice, -applied, type="unapplied_from_invoice")
        return self._move(invoice, "void", "voided", {})

    @action
    def mark_uncollectible(self, invoice):
        return self._move(self._find(invoice, "open"), "uncollectible", "marked_uncollectible", {})

    @action
    def delete(self, invoice):
        invoice = self.store.update(self._find(invoice, "draft"), None, {"status": "deleted"})
        return self.store.delete(invoice, "invoice.deleted")

    @action
    def credit_note(self, invoice, amount, **fields):
        """Lowers what is due on an open invoice, or credits the balance for a paid one."""
        invoice = self._find(invoice, "open", "paid")
        type = "pre_payment" if invoice["status"] == "open" else "post_payment"
        credited = sum(invoice[f"{when}_payment_credit_notes_amount"] for when in ("pre", "post"))
        limit = (
            invoice["amount_remaining"] if type == "pre_payment" else invoice["total"] - credited
        )
        if not 0 < amount <= limit:
            raise ApiError(f"The credit note's amount must be from 1 to {limit}.", "amount")
        id, earlier = self.store.new_id("cn"), self.store.all("credit_note", invoice=invoice)
        line = {"amount": amount, "quantity": 1, "type": "custom_line_item", "unit_amount": amount}
        line = self.store.build("credit_note_line_item", "cnli", line)
        note = {
            "id": id,
            "currency": invoice["currency"],
            "customer": invoice["customer"],
            "invoice": invoice["id"],
            "lines": list_object(f"/v1/credit_notes/{id}/lines", [line]),
            "number": f"{invoice['number']}-CN-{len(earlier) + 1:02}",
            "pdf": f"https://invoice.stripe.example/{id}/pdf",
            "status": "issued",
            "type": type,
            **dict.fromkeys(("amount", "subtotal", "total", f"{type}_amount"), amount),
        }
        changes = {f"{type}_credit_notes_amount": invoice[f"{type}_credit_notes_amount"] + amount}
        if type == "pre_payment":
            changes |= {name: invoice[name] - amount for name in ("amount_due", "amount_remaining")}
        else:
            entry = self._adjust_balance(invoice, -amount, type="credit_note", credit_note=id)
            note["customer_balance_transaction"] = entry
        note = self.store.create("credit_note", "", "credit_note.created", note | fields)
        if not self.update(invoice, **changes)["amount_remaining"] and type == "pre_payment":
            self.pay(invoice)
        return note

    def _find(self, invoice, *statuses):
        invoice = self.store.find("invoice", invoice)
        if invoice["status"] not in statuses:
            raise ApiError(f"The invoice is {invoice['status']}, not {' or '.join(statuses)}.")
        return invoice

    def _move(self, invoice, status, transition, changes):
        moved = {"status": status, "status_transitions": {f"{transition}_at": self.store.now()}}
        invoice = self.store.update(invoice, "invoice.updated", merge(moved, changes))
        self.store.emit(f"invoice.{transition}", invoice)
        return invoice

    def _adjust_balance(self, invoice, amount, **fields):
        if not amount:
            return None
        return self.account.customers.adjust_balance(
            invoice["customer"], amount, invoice["currency"], invoice=invoice["id"], **fields
        )

    def _customer_details(self, customer):
        names = ("address", "email", "name", "phone", "shipping", "tax_exempt")
        tax_ids = self.store.all("tax_id", customer=customer)
        return {
            **{f"customer_{name}": customer[name] for name in names},
            "customer_tax_ids": [
                {"type": each["type"], "value": each["value"]} for each in tax_ids
            ],
        }
