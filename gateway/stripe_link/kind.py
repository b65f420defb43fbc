from gateway.customers.tables import Customer
from gateway.storage.records import Json
from gateway.stripe_link import outbox
from gateway.stripe_link.tables import Action, OutboxEntry
from gateway.writes.kinds import Erasure, Export, Kind
from gateway.writes.work import Work


class OutboxEntryKind(Kind[OutboxEntry]):
    table = OutboxEntry
    owner_columns = ("customer_id",)
    erasure = Erasure.REMOVE
    export = Export.NEVER

    async def erase(self, work: Work, customer: Customer) -> list[OutboxEntry]:
        settings, target = work.backend.settings, await _to_delete(work, customer)
        await outbox.empty(work, customer.id)
        is_wanted = settings.stripe_erase and settings.writes_to_stripe(work.livemode)
        if target and is_wanted and not work.is_import:
            await outbox.add(work, customer.id, Action.DELETE, target=target)
        return []


async def _to_delete(work: Work, customer: Customer) -> Json | None:
    """Its ID in Stripe, or the time from which an unanswered request may have created it."""
    if (saved := work.saved(customer)) and saved.stripe_id:
        return {"stripe_id": saved.stripe_id}
    for entry in await outbox.entries_of(work, customer.id):
        if entry.action == Action.CREATE and entry.attempts:
            return {"since": int(entry.created.timestamp())}
    return None
