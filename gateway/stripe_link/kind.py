from gateway.customers.tables import Customer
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
        await outbox.empty(work, customer.id)
        saved = work.saved(customer)
        if saved and saved.stripe_id and not work.is_import:
            await erase_in_stripe(work, customer.id, saved.stripe_id)
        return []


async def erase_in_stripe(work: Work, customer_id: str, stripe_id: str) -> None:
    settings = work.backend.settings
    if settings.stripe_erase and settings.writes_to_stripe(work.livemode):
        await outbox.add(work, customer_id, Action.DELETE, target={"stripe_id": stripe_id})
