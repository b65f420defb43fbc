"""A customer's default payment methods: `defaultSource`, and the one for invoices."""

from gateway.billing.payment_methods.tables import PaymentMethod
from gateway.customers.tables import Customer
from gateway.storage.buffer import Lookup
from gateway.stripe_link.ownership import refuse_if_stripes
from gateway.writes.fields import check_text
from gateway.writes.problems import Code, Path, Waiver
from gateway.writes.work import Work

NOT_YET_ATTACHED = Waiver(None)
NOT_THE_CUSTOMERS = Waiver("a default payment method is detached or another's, and is left out")

_INVOICE_DEFAULT = "default_payment_method_id"
_DEFAULTS = Lookup(
    PaymentMethod,
    "id",
    expected=lambda row: [
        row.get("default_source_id"),
        (row.get("invoice_settings") or {}).get(_INVOICE_DEFAULT),
    ],
)


def _defaults(customer: Customer) -> tuple[str | None, str | None]:
    return customer.default_source_id, customer.invoice_settings.get(_INVOICE_DEFAULT)


def set_invoice_default(customer: Customer, id: str | None) -> None:
    customer.invoice_settings = customer.invoice_settings | {_INVOICE_DEFAULT: id}


def clear_default(customer: Customer, id: str) -> None:
    source, for_invoices = _defaults(customer)
    if source == id:
        customer.default_source_id = None
    if for_invoices == id:
        set_invoice_default(customer, None)


async def paying_method(work: Work, customer: Customer) -> PaymentMethod | None:
    source, for_invoices = _defaults(customer)
    id = for_invoices or source
    found = await work.find(_DEFAULTS, id) if id and "\0" not in id else []
    return found[0] if found and found[0].customer_id == customer.id else None


async def check_defaults(
    work: Work, before: Customer | None, customer: Customer, path: Path
) -> None:
    paths = (*path, "default_source"), (*path, "invoice_settings", "default_payment_method")
    for id, was, at in zip(
        _defaults(customer), _defaults(before) if before else (None, None), paths, strict=True
    ):
        if id and id != was and check_text(id, 255, at, work.problems):
            found = await work.find(_DEFAULTS, id)
            if found and found[0].customer_id == customer.id:
                if not (found[0].stripe_id or work.is_import):
                    refuse_if_stripes(work, customer, at, "this customer's payment methods")
                continue
            is_taken = found and found[0].owner_id
            waiver = NOT_THE_CUSTOMERS if is_taken else NOT_YET_ATTACHED
            code = Code.INVALID if found else Code.NOT_FOUND
            work.problems.add(code, at, "Attach it to this customer first.", waiver)
            if is_taken:
                clear_default(customer, id)
