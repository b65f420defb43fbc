"""Each customer's queue for Stripe. Whoever changes one holds the customer's row."""

from collections.abc import Sequence

from gateway.storage.buffer import Lookup
from gateway.storage.records import Json
from gateway.stripe_link.fields import Field, united
from gateway.stripe_link.tables import Action, OutboxEntry
from gateway.text import random_base62
from gateway.writes.work import Work

_OF_CUSTOMER = Lookup(OutboxEntry, "customer_id")


async def entries_of(work: Work, customer_id: str) -> list[OutboxEntry]:
    return sorted(await work.find(_OF_CUSTOMER, customer_id), key=lambda each: each.position)


async def waiting_targets(work: Work, customer_id: str | None, action: Action) -> list[Json]:
    entries = await entries_of(work, customer_id) if customer_id else []
    return [each.target for each in entries if each.action == action]


async def add(
    work: Work,
    customer_id: str,
    action: Action,
    fields: Sequence[Field] = (),
    target: Json | None = None,
) -> None:
    entries, target = await entries_of(work, customer_id), target or {}
    alike = [each for each in entries if (each.action, each.target) == (action, target)]
    entry = next(filter(_is_open, alike), None) or OutboxEntry(
        livemode=work.livemode,
        id=random_base62(20),
        customer_id=customer_id,
        position=entries[-1].position + 1 if entries else 1,
        created=work.now,
        action=action,
        target=target,
    )
    entry.fields = united(entry.fields, fields)
    work.save(entry)
    await put_in_order(work, customer_id)


def _is_open(entry: OutboxEntry) -> bool:
    """Whether its values are yet to be read, so that it can carry a later change too."""
    return entry.parameters is None and not entry.failed


def start_again(work: Work, entry: OutboxEntry) -> None:
    """With today's values, under a new key."""
    entry.failed, entry.next_attempt_at, entry.error = False, None, None
    entry.parameters = entry.idempotency_key = None
    work.save(entry)


def _merge_into_creation(work: Work, creation: OutboxEntry, edits: list[OutboxEntry]) -> None:
    customer = work.customer(creation.customer_id)
    if customer and customer.stripe_id:  # it has been linked, so nothing need wait for this
        if creation.failed:
            start_again(work, creation)
    elif edits and (creation.failed or (_is_open(creation) and not creation.target["may_exist"])):
        creation.fields = united(creation.fields, *(each.fields for each in edits))
        start_again(work, creation)
        for each in edits:
            work.remove(each)


def _drop_if_corrected(work: Work, refused: OutboxEntry, waiting: list[OutboxEntry]) -> None:
    alike = [each for each in waiting if each.action == refused.action]
    if refused.action == Action.UPDATE:
        edited = united(*(each.fields for each in alike))
        refused.fields = [each for each in refused.fields if each not in edited]
        (work.save if refused.fields else work.remove)(refused)
    elif any(each.target == refused.target for each in alike):
        work.remove(refused)


async def put_in_order(work: Work, customer_id: str) -> None:
    """Let a change take the place of the refused one that it corrects, and make the next due."""
    entries = await entries_of(work, customer_id)
    waiting = list(filter(_is_open, entries))
    for entry in entries:
        if entry.action == Action.CREATE:
            _merge_into_creation(work, entry, [e for e in waiting if e.action == Action.UPDATE])
        elif entry.failed:
            _drop_if_corrected(work, entry, waiting)
    for entry in await entries_of(work, customer_id):
        if entry.failed and entry.action == Action.CREATE:
            break  # the others need its ID
        if not entry.failed:
            entry.next_attempt_at = entry.next_attempt_at or work.now
            work.save(entry)
            break


async def empty(work: Work, customer_id: str) -> None:
    for entry in await entries_of(work, customer_id):
        if entry.action != Action.DELETE:
            work.remove(entry)
