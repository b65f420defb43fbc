"""Each customer's queue for Stripe. Whoever changes one holds the customer's row."""

from collections.abc import Sequence

from gateway.storage.buffer import Lookup
from gateway.storage.records import Json
from gateway.stripe_link.fields import Field, united
from gateway.stripe_link.tables import Action, OutboxEntry
from gateway.text import random_base62
from gateway.writes.work import Work

_OF_CUSTOMER = Lookup(OutboxEntry, "customer_id")
_WITH_FIELDS = (Action.CREATE, Action.UPDATE)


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
    entries = await entries_of(work, customer_id)
    last = entries[-1] if entries else None
    entry = OutboxEntry(
        livemode=work.livemode,
        id=random_base62(20),
        customer_id=customer_id,
        position=last.position + 1 if last else 1,
        created=work.now,
        action=action,
        target=target or {},
    )
    is_alike = last and (last.action, last.target) == (action, entry.target)
    if last and is_alike and not last.attempts and not last.failed:
        entry = last
    entry.fields = united(entry.fields, fields)
    work.save(entry)
    await put_in_order(work, customer_id)


def start_again(work: Work, entry: OutboxEntry) -> None:
    """With today's values, under a new key."""
    entry.failed, entry.next_attempt_at, entry.error = False, None, None
    entry.parameters = entry.idempotency_key = None
    work.save(entry)


async def put_in_order(work: Work, customer_id: str) -> None:
    """Let an edit take up the refused one that it corrects, and make the next entry due."""
    entries = await entries_of(work, customer_id)
    for refused in entries:
        if not refused.failed or refused.action not in _WITH_FIELDS:
            continue
        for later in entries:
            is_new_edit = later.action == Action.UPDATE and not later.attempts
            corrects = refused.action == Action.CREATE or any(
                map(refused.fields.__contains__, later.fields)
            )
            if is_new_edit and corrects and work.saved(later):
                refused.fields = united(refused.fields, later.fields)
                work.remove(later)
                start_again(work, refused)
                break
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
