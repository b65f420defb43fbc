from gateway.customers.tables import Customer
from gateway.events.tables import Event
from gateway.storage.conditions import AnyOf, Compare, Equal, Present
from gateway.storage.statements import Select
from gateway.writes.kinds import Erasure, Export, Kind, is_erased_already
from gateway.writes.work import Work


class EventKind(Kind[Event]):
    table = Event
    owner_columns = ("customer_id",)
    erasure = Erasure.ANONYMIZE
    export = Export.ACCESS_REQUEST

    async def erase(self, work: Work, customer: Customer) -> list[Event]:
        """The type, time and actor stay, to show who did what."""
        theirs = Equal(livemode=work.livemode, customer_id=customer.id) & Present("data")
        personal = theirs & Compare("type", "<>", "customer.erased")
        if is_erased_already(work, customer):
            # Its own events since then show only the tombstone.
            erasures = Select(Event, theirs & Equal(type="customer.erased"), ("seq",), ("seq",))
            since = next((each.seq for each in await work.transaction.select(erasures)), 0)
            personal &= AnyOf([Compare("object_id", "<>", customer.id), Compare("seq", "<", since)])
        cleared = {"data": None, "previous_attributes": None}
        return await self.erase_rows(work, customer, personal, cleared)
