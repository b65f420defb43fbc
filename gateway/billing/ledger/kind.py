from gateway.billing.ledger.tables import BalanceTransaction
from gateway.customers.tables import Customer
from gateway.storage.buffer import Lookup
from gateway.writes.fields import SAFE_INTEGER, Fields, Integer, Map, ObjectId, Text
from gateway.writes.formats import REQUIRED_CURRENCY
from gateway.writes.kinds import Erasure, Export, Kind, Origin
from gateway.writes.problems import Code, Path
from gateway.writes.work import Work

NOTES = Fields({"description": Text(350), "metadata_": Map()})
_ENTRIES = Lookup(BalanceTransaction, "customer_id", lock=False, columns=("currency", "amount"))


class BalanceTransactionKind(Kind[BalanceTransaction]):
    """A new entry is the only thing that changes a customer's `balances`."""

    table = BalanceTransaction
    owner_columns = ("customer_id",)
    erasure = Erasure.ANONYMIZE
    export = Export.ALWAYS
    stripe_name = "customer_balance_transaction"
    fields = NOTES.plus(
        customer_id=ObjectId(required=True),
        invoice_id=ObjectId(),
        type=Text(255, required=True),
        amount=Integer(required=True),
        ending_balance=Integer(required=True),
        currency=REQUIRED_CURRENCY,
    )
    import_order = 85
    moves_in_merge = False  # a pair of new entries moves the balance
    event_prefix = "customer.balance_transaction"
    event_types = ("customer.balance_transaction.created",)

    async def check(
        self, work: Work, before: BalanceTransaction | None, record: BalanceTransaction, path: Path
    ) -> None:
        if before is None:
            customer = _customer_of(work, record)
            ending = customer.balances.get(record.currency, 0) + record.amount
            # One more entry must be able to lead back to the stored balance.
            stored = (work.saved(customer) or customer).balances.get(record.currency, 0)
            if max(abs(ending), abs(record.amount), abs(ending - stored)) > SAFE_INTEGER:
                message = "The balance would be too large. Use a smaller amount."
                work.problems.add(Code.INVALID, path or ("amount",), message)

    async def apply_effects(
        self, work: Work, before: BalanceTransaction | None, record: BalanceTransaction
    ) -> None:
        if before is None:
            customer = _customer_of(work, record)
            customer.balances = with_amount(customer.balances, record.currency, record.amount)
            customer.balance = customer.balances.get(customer.currency or "", 0)

    async def receive(
        self,
        work: Work,
        before: BalanceTransaction | None,
        record: BalanceTransaction,
        origin: Origin,
    ) -> None:
        if before:
            vars(record).update(vars(before), stripe_id=record.stripe_id)  # it is append-only

    def why_not_deleted(self, record: BalanceTransaction) -> str:
        return "The ledger is append-only."

    def anonymize(self, record: BalanceTransaction) -> bool:
        record.metadata_, record.description = {}, None
        return True


def _customer_of(work: Work, entry: BalanceTransaction) -> Customer:
    customer = work.customer(entry.customer_id)
    assert customer
    return customer


def with_amount(balances: dict[str, int], currency: str, amount: int) -> dict[str, int]:
    ending = balances.get(currency, 0) + amount
    return {name: held for name, held in (balances | {currency: ending}).items() if held}


async def ledger_sums(work: Work, customer_id: str) -> dict[str, int]:
    """For each currency whose entries do not add up to zero."""
    sums: dict[str, int] = {}
    for entry in await work.find(_ENTRIES, customer_id):
        sums = with_amount(sums, entry.currency, entry.amount)
    return sums
