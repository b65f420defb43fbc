"""Create, change, attach and detach payment methods."""

from gateway.access.scopes import Scope
from gateway.billing.payment_methods.defaults import set_invoice_default
from gateway.billing.payment_methods.kind import PAYMENT_METHOD, PAYMENT_METHOD_CHANGES
from gateway.billing.payment_methods.tables import PaymentMethod, SourceState
from gateway.customers.accounts import account, owned
from gateway.customers.tables import Customer
from gateway.stripe_link.ownership import refuse_if_stripes
from gateway.writes.fields import Changes, check_text
from gateway.writes.ids import claim_id
from gateway.writes.kinds import kind_of
from gateway.writes.problems import INPUT, Code, Path
from gateway.writes.work import Work

_SPENT = (SourceState.CONSUMED, SourceState.CANCELLED, SourceState.FAILED)


async def create(work: Work, given: Changes, id: str | None) -> PaymentMethod:
    method = work.new(PaymentMethod, await claim_id(work, PaymentMethod, id))
    PAYMENT_METHOD.apply(method, given, INPUT, work.problems)
    await work.write(method, INPUT)
    return method


async def update(work: Work, id: str, given: Changes) -> PaymentMethod:
    async with owned(work, PaymentMethod, id) as (_, method):
        refuse_if_stripes(work, method, ("id",), "this payment method")
        state = method.state
        if method.detached_from:
            work.problems.refuse(Code.INVALID_STATE, ("id",), "This payment method is detached.")
        PAYMENT_METHOD_CHANGES.apply(method, given, INPUT, work.problems)
        check = work.problems.checker(INPUT, Code.INVALID_STATE)
        check(state not in _SPENT or method.state == state, "state", f"{state} is final.")
        await work.write(method, INPUT)
    return method


async def attach(work: Work, id: str, customer_id: str) -> PaymentMethod:
    async with account(work, customer_id, ("customer",)) as customer:
        await attach_to(work, customer, id, ("id",))
    return await work.lock(PaymentMethod, id, ("id",))


async def attach_to(work: Work, customer: Customer, id: str, path: Path) -> None:
    if not check_text(id, 255, path, work.problems):
        return
    method = await work.get(PaymentMethod, id)
    if method is None:
        work.problems.add(Code.NOT_FOUND, path, "There is no payment method with this ID.")
    elif method.customer_id == customer.id:
        return
    elif method.owner_id or method.state in _SPENT:
        message = "This payment method is another customer's, detached or spent. Create a new one."
        work.problems.add(Code.INVALID_STATE, path, message)
    else:
        refuse_if_stripes(work, customer, path, "this customer's payment methods")
        method.customer_id = customer.id
        work.save(method)


async def detach(work: Work, id: str) -> PaymentMethod:
    async with owned(work, PaymentMethod, id) as (_, method):
        if method.customer_id is None:
            work.problems.refuse(
                Code.INVALID_STATE, ("id",), "This payment method is not attached."
            )
        await kind_of(PaymentMethod).delete(work, method)
    return method


async def apply_defaults(work: Work, customer: Customer, given: Changes) -> None:
    """Act on a customer input's `source`, `default_source` and `default_payment_method`."""
    if given.get("source"):
        await attach_to(work, customer, given["source"], (*INPUT, "source"))
    for name in ("source", "default_source"):
        if name in given and not work.problems.within((*INPUT, name)):
            customer.default_source_id = given[name] or None
    settings = given.get("invoice_settings", {})
    if settings is None:
        # A caller who may not choose the default may not clear it this way either.
        if Scope.BILLING_WRITE in work.principal.scopes:
            set_invoice_default(customer, None)
    elif "default_payment_method" in settings:
        set_invoice_default(customer, settings["default_payment_method"] or None)
