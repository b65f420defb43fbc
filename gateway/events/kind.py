from gateway.customers.tables import Customer
from gateway.events.tables import Event
from gateway.storage.conditions import Compare, Equal, Present
from gateway.writes.kinds import Erasure, Export, Kind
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
        cleared = {"data": None, "previous_attributes": None}
        return await self.erase_rows(work, customer, personal, cleared)
