"""A backup's outbox is out of date: Stripe may have had those changes, and later ones."""

from gateway.storage.conditions import Equal, In, Not
from gateway.storage.database import Transaction
from gateway.storage.statements import Select
from gateway.stripe_link.tables import Action, OutboxEntry

_REASON = "This change was restored from a backup, and may be out of date. Retry or discard it."
_HARMLESS = (Action.DELETE, Action.REFRESH, Action.RELOAD)


async def hold_restored_changes(transaction: Transaction) -> int:
    """Mark them as failed, so that none is sent unasked. Returns how many there are."""
    changes = Equal(failed=False) & Not(In("action", _HARMLESS))
    entries = await transaction.select(Select(OutboxEntry, changes))
    for entry in entries:
        values = {"failed": True, "error": _REASON, "next_attempt_at": None, "target": entry.target}
        if entry.action == Action.CREATE:  # a retry must first look for what it may have created
            values["target"] = entry.target | {"since": int(entry.created.timestamp())}
        await transaction.update(OutboxEntry, Equal(livemode=entry.livemode, id=entry.id), values)
    return len(entries)
