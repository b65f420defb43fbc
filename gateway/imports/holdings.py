"""Bring customers in line with what they own, whichever of the two arrived first."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from gateway.billing.discounts.tables import Discount
from gateway.billing.invoices.service import LAST_SEQUENCE
from gateway.billing.invoices.tables import Invoice, InvoiceStatus
from gateway.billing.ledger import service as ledger
from gateway.billing.ledger.tables import BalanceTransaction
from gateway.billing.payment_methods.service import set_invoice_default
from gateway.billing.payment_methods.tables import PaymentMethod
from gateway.billing.subscriptions import periods
from gateway.billing.subscriptions.tables import Subscription
from gateway.customers.accounts import refresh_status
from gateway.customers.tables import Customer
from gateway.customers.tax_location import ValidateLocation, derive_location, paying_method_id
from gateway.imports.batch import Batch

_NUMBERS = ("customer_id", "status", "number_prefix", "number_sequence")


def default_ids(customer: Customer) -> list[str | None]:
    return [customer.default_source_id, customer.invoice_settings["default_payment_method_id"]]


class Holdings:
    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._work = batch.work
        self._sums: defaultdict[str, dict[str, int]] = defaultdict(dict)
        self._last_own: Counter[str | None] = Counter()
        self._last_by_prefix: Counter[str | None] = Counter()
        self._discounts: dict[str, str] = {}
        self._timed: set[str] = set()
        self._methods: dict[str | None, PaymentMethod] = {}

    async def read(
        self, ids: list[str], prefixes: Iterable[str | None], method_ids: Iterable[str | None]
    ) -> None:
        read = self._batch.read
        for entry in await read(
            BalanceTransaction, "customer_id", ids, ("customer_id", "currency", "amount")
        ):
            sums = self._sums[entry.customer_id]
            sums[entry.currency] = sums.get(entry.currency, 0) + entry.amount
        for invoice in await read(Invoice, "customer_id", ids, _NUMBERS):
            self._last_own[invoice.customer_id] = max(
                self._last_own[invoice.customer_id], invoice.number_sequence or 0
            )
            if invoice.status == InvoiceStatus.OPEN:
                self._timed.add(invoice.customer_id)
        for invoice in await read(Invoice, "number_prefix", prefixes, _NUMBERS):
            prefix = invoice.number_prefix
            self._last_by_prefix[prefix] = max(
                self._last_by_prefix[prefix], invoice.number_sequence or 0
            )
        for discount in await read(Discount, "customer_id", ids):
            self._timed.add(discount.customer_id)
            if discount.subscription_id is None:
                self._discounts[discount.customer_id] = discount.id
        running = await read(Subscription, "customer_id", ids, ("customer_id",), periods.RUNNING)
        self._timed.update(each.customer_id for each in running)
        self._methods = {each.id: each for each in await read(PaymentMethod, "id", method_ids)}

    def has_timers(self, customer: Customer) -> bool:
        return customer.id in self._timed

    def settle(self, customer: Customer, wanted: dict[str, int], type_: str) -> None:
        """The customer's record says what the balance is, and the ledger is made to agree."""
        sums, currency = self._sums[customer.id], customer.currency
        customer.balances = {name: held for name, held in sums.items() if held}
        for name in sorted(wanted.keys() | sums.keys()):
            if difference := wanted.get(name, 0) - sums.get(name, 0):
                ledger.post(
                    self._work, customer, ("balance",), type=type_, amount=difference, currency=name
                )
        customer.currency = currency
        customer.balance = wanted.get(currency or "", 0)

    async def reconcile(self, customer: Customer, *, is_export: bool = False) -> None:
        customer.discount_id = self._discounts.get(customer.id)
        # An export has the sequence right, also where it began again under a new prefix.
        last = max(
            self._last_by_prefix[customer.invoice_prefix],
            0 if is_export else self._last_own[customer.id],
        )
        customer.next_invoice_sequence = max(
            customer.next_invoice_sequence, min(last + 1, LAST_SEQUENCE)
        )
        source, default = default_ids(customer)
        if source and self._is_anothers(customer, source):
            customer.default_source_id = None
        if default and self._is_anothers(customer, default):
            set_invoice_default(customer, None)
        method = self._methods.get(paying_method_id(customer))
        derive_location(customer, method, ValidateLocation.DEFERRED, (), self._work.problems)
        if customer.id in self._timed or customer.deleted_at or customer.due_at:
            await self._schedule(customer)

    def _is_anothers(self, customer: Customer, id: str | None) -> bool:
        """One that has not arrived yet may still turn out to be this customer's."""
        method = self._methods.get(id)
        return bool(method and method.owner_id and method.customer_id != customer.id)

    async def _schedule(self, customer: Customer) -> None:
        work, delinquent = self._work, customer.delinquent
        if customer.test_clock_id:
            await work.follow_clock(customer.test_clock_id)
        await refresh_status(work, customer)
        customer.delinquent, work.now = delinquent, work.backend.clock()
