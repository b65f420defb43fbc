from gateway.customers.tables import Customer
from gateway.storage.conditions import AnyOf, Equal, Present
from gateway.writes.idempotency import owner_reference
from gateway.writes.kinds import Erasure, Export, Kind
from gateway.writes.tables import IdempotencyRecord
from gateway.writes.work import Work


class IdempotencyRecordKind(Kind[IdempotencyRecord]):
    table = IdempotencyRecord
    owner_columns = ("owner",)
    erasure = Erasure.ANONYMIZE
    export = Export.NEVER

    async def erase(self, work: Work, customer: Customer) -> list[IdempotencyRecord]:
        """The key stays used, so that a late retry cannot create the person again."""
        personal = AnyOf([Present("fingerprint"), Present("removed")])
        theirs = Equal(owner=owner_reference(customer)) & personal
        return await self.erase_rows(work, customer, theirs, {"fingerprint": None, "removed": None})
