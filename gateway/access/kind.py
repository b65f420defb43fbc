from gateway.access.tables import CustomerToken
from gateway.access.tokens import issued_for
from gateway.customers.tables import Customer
from gateway.writes.kinds import Erasure, Export, Kind
from gateway.writes.work import Work


class CustomerTokenKind(Kind[CustomerToken]):
    table = CustomerToken
    owner_columns = ("customer_id",)
    erasure = Erasure.REMOVE
    export = Export.NEVER

    async def erase(self, work: Work, customer: Customer) -> list[CustomerToken]:
        return await self.erase_rows(work, customer, issued_for(customer), None)
