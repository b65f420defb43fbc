"""`gateway stripe push`: queue what was here before writing was turned on."""

from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from gateway.access.principal import administrator
from gateway.backend import Backend
from gateway.customers.identity import CustomerKey, customer_by_id, lock_all
from gateway.customers.tables import Customer
from gateway.events.recording import as_it_was
from gateway.events.tables import Event
from gateway.imports.filling import fill
from gateway.storage.conditions import Equal, In, Present
from gateway.storage.paging import pages
from gateway.storage.records import Json
from gateway.storage.statements import Select
from gateway.stripe.client import PAGE, StripeClient
from gateway.stripe.fetching import EXPANDED
from gateway.stripe.objects.parsing import parse
from gateway.stripe_link import outbox
from gateway.stripe_link.changes import queue_creation
from gateway.stripe_link.fields import Field, differing, name_in_schema
from gateway.stripe_link.tables import Action
from gateway.writes.dry_run import dry_run
from gateway.writes.problems import Refused
from gateway.writes.work import Work, transact

_COPYING_ACTORS = ("stripe", "import")
Operation = Callable[[Work], Awaitable[list["Pushed"]]]


@dataclass(frozen=True, slots=True)
class Pushed:
    customer_id: str
    fields: list[str] | None  # None for a new customer


async def push(backend: Backend, *, livemode: bool, is_dry_run: bool) -> AsyncIterator[Pushed]:
    principal = administrator("stripe", livemode=livemode)

    async def run(operation: Operation) -> list[Pushed]:
        if is_dry_run:
            return await operation(dry_run(backend, principal))
        return await transact(backend, principal, operation)

    found: set[str] = set()  # in Stripe, though not linked; a dry run stores no link
    async with StripeClient(backend.settings, livemode=livemode) as stripe:
        expand = [f"data.{each}" for each in EXPANDED["customer"]]
        async for page, _ in stripe.pages("customers", limit=PAGE, expand=expand):
            for pushed in await run(partial(_queue_edits, theirs=page, found=found)):
                yield pushed
    unlinked = Equal(livemode=livemode, stripe_id=None, deleted_at=None)
    if backend.settings.stripe_write == "all":
        async for customers in pages(backend.database, Customer, unlinked, ("seq", "id")):
            ids = [each.id for each in customers if each.id not in found]
            for pushed in await run(partial(_queue_new, ids=ids)):
                yield pushed


async def _queue_edits(work: Work, theirs: list[Json], found: set[str]) -> list[Pushed]:
    await lock_all(work, [CustomerKey(each["id"]) for each in theirs])
    pushed = []
    for given in theirs:
        customer = await customer_by_id(work, given["id"])
        if customer is None or customer.deleted_at:
            continue
        if not customer.stripe_id:
            found.add(customer.id)
            customer.stripe_id = given["id"]
            work.save(customer)
        in_stripe = customer.copied()
        try:
            fill(in_stripe, parse(given, [])[0], [], is_new=False)
        except Refused:
            continue
        different = differing(in_stripe, customer)
        edited = await _edited_here(work, customer) if different else []
        if fields := [each for each in different if each in edited]:
            await outbox.add(work, customer.id, Action.UPDATE, fields)
            pushed.append(Pushed(customer.id, list(map(name_in_schema, fields))))
    return pushed


async def _edited_here(work: Work, customer: Customer) -> list[Field]:
    """The fields whose last change was a mutation's. Any other difference is Stripe's to bring."""
    its = Equal(livemode=work.livemode, customer_id=customer.id, object_id=customer.id)
    changes = its & Present("data") & In("type", ["customer.created", "customer.updated"])
    is_local: dict[tuple[str, ...], bool] = {}
    for event in await work.transaction.select(Select(Event, changes, order=("seq",))):
        after: Any = as_it_was(customer, event.data or {})
        before: Any = Customer(invoice_prefix=after.invoice_prefix)
        if event.previous_attributes:
            before = as_it_was(after, event.previous_attributes)
        fields = map(tuple, differing(before, after))
        is_local |= dict.fromkeys(fields, event.actor not in _COPYING_ACTORS)
    return [list(field) for field, local in is_local.items() if local]


async def _queue_new(work: Work, ids: list[str]) -> list[Pushed]:
    pushed = []
    for customer in await lock_all(work, list(map(CustomerKey, ids))):
        is_queued = customer.stripe_id or await outbox.entries_of(work, customer.id)
        if not is_queued and await queue_creation(work, customer):
            pushed.append(Pushed(customer.id, None))
    return pushed
