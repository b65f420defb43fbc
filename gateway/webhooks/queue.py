"""Deliveries: made from stored events, leased to a sender, and retried until one succeeds."""

import random
from datetime import datetime, timedelta

from gateway.backend import Backend
from gateway.events import log
from gateway.events.tables import Event
from gateway.storage.conditions import Compare, Condition, Equal, In, Present
from gateway.storage.database import Transaction
from gateway.storage.records import Json
from gateway.storage.statements import Select
from gateway.webhooks.tables import WebhookDelivery, WebhookEndpoint
from gateway.webhooks.tables import WebhookDeliveryStatus as Status
from gateway.writes.problems import Code
from gateway.writes.work import Work, new_id

# After each failure in turn; 75 hours in all.
DELAYS = [
    timedelta(seconds=5),
    *(timedelta(minutes=minutes) for minutes in (5, 30)),
    *(timedelta(hours=hours) for hours in (2, 5, 10, 14, 20, 24)),
]
# Beyond the timeout. If its sender dies, a delivery is due again when the lease ends.
LEASE_MARGIN_SECONDS = 5
ATTEMPTS_KEPT = 50
BATCH = 2000
GONE = 410


def _this(endpoint: WebhookEndpoint) -> Condition:
    return Equal(livemode=endpoint.livemode, id=endpoint.id)


def due(endpoint: WebhookEndpoint, now: datetime) -> Condition:
    waiting = Equal(endpoint_id=endpoint.id) & Present("next_attempt_at")
    return waiting & Compare("next_attempt_at", "<=", now)


async def enqueue(backend: Backend, endpoint: WebhookEndpoint, newest: int) -> bool:
    """Make deliveries for a batch of the events up to `newest`. Returns whether more are left."""

    async def add(transaction: Transaction) -> bool:
        behind = Select(WebhookEndpoint, _this(endpoint) & Compare("position", "<", newest))
        for held in await transaction.select_locked(behind, skip_locked=True):
            through, now = min(newest, held.position + BATCH), backend.clock()
            wanted = Equal(livemode=held.livemode, quiet=False) & log.of_types(held.types)
            those = wanted & log.within(held.position, through)
            for event in await transaction.select(Select(Event, those, ("id",), ("position",))):
                transaction.insert(
                    WebhookDelivery(
                        id=new_id(WebhookDelivery),
                        livemode=held.livemode,
                        created=now,
                        updated=now,
                        endpoint_id=held.id,
                        event_id=event.id,
                        next_attempt_at=now,
                    )
                )
            await transaction.update(WebhookEndpoint, _this(held), {"position": through})
            return through < newest
        return False

    return endpoint.position < newest and await backend.database.transact(add)


async def lease(backend: Backend, endpoint: WebhookEndpoint, most: int) -> list[WebhookDelivery]:
    async def take(transaction: Transaction) -> list[WebhookDelivery]:
        now = backend.clock()
        oldest = Select(
            WebhookDelivery, due(endpoint, now), order=("next_attempt_at", "seq"), limit=most
        )
        taken = await transaction.select_locked(oldest, skip_locked=True)
        until = now + timedelta(seconds=backend.settings.webhook_timeout + LEASE_MARGIN_SECONDS)
        those = In("seq", [delivery.seq for delivery in taken])
        await transaction.update(WebhookDelivery, those, {"next_attempt_at": until})
        return taken

    return await backend.database.transact(take)


async def record(backend: Backend, endpoint: WebhookEndpoint, attempts: dict[int, Json]) -> None:
    """Store an attempt for each delivery's `seq`, and what follows from it."""

    async def store(transaction: Transaction) -> None:
        now = backend.clock()
        if any(attempt["response_status"] == GONE for attempt in attempts.values()):
            await transaction.update(
                WebhookEndpoint, _this(endpoint), {"enabled": False, "updated": now}
            )
        those = Select(WebhookDelivery, In("seq", list(attempts)), order=("seq",))
        for delivery in await transaction.select_locked(those):
            await transaction.change_rows(
                [(delivery, _after(delivery, attempts[delivery.seq], now))]
            )

    await backend.database.transact(store)


def _after(before: WebhookDelivery, attempt: Json, now: datetime) -> WebhookDelivery:
    delivery = before.copied()
    delivery.attempts = [*before.attempts, attempt][-ATTEMPTS_KEPT:]
    delivery.updated, delivery.next_attempt_at = now, None
    if attempt["error"] is None or before.status == Status.SUCCEEDED:
        delivery.status = Status.SUCCEEDED
    elif attempt["response_status"] == GONE or before.failures >= len(DELAYS):
        delivery.status = Status.FAILED
    else:
        # Spread out, so that an endpoint that comes back is not met by everything at once.
        delivery.next_attempt_at = now + DELAYS[before.failures] * random.uniform(0.9, 1)
        delivery.failures += 1
    return delivery


async def replay(work: Work, id: str) -> WebhookDelivery:
    delivery = await work.lock(WebhookDelivery, id, ("id",))
    open_ = Equal(livemode=work.livemode, id=delivery.endpoint_id, enabled=True)
    if not await work.transaction.exists(WebhookEndpoint, open_):
        work.problems.add(Code.INVALID_STATE, ("id",), "Its endpoint is disabled. Enable it first.")
    delivery.status, delivery.failures, delivery.next_attempt_at = Status.PENDING, 0, work.now
    work.save(delivery)
    return delivery


async def prune(backend: Backend) -> bool:
    """A delivery is kept as long as events are. Returns whether more may be left."""
    expired = Compare("created", "<", log.retained_since(backend))
    found = await backend.database.select(Select(WebhookDelivery, expired, ("seq",), limit=BATCH))
    if found:
        those = In("seq", [delivery.seq for delivery in found])
        await backend.database.transact(lambda tx: tx.delete(WebhookDelivery, those))
    return len(found) == BATCH
