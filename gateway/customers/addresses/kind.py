from gateway.customers.addresses.tables import SavedAddress
from gateway.writes.fields import Fields, ObjectId, Text
from gateway.writes.formats import ADDRESS
from gateway.writes.kinds import Erasure, Export, Kind, changed
from gateway.writes.problems import Code, Path, Waiver
from gateway.writes.work import Work

PER_CUSTOMER = 100
SAVED_ADDRESS = Fields(
    {
        "label": Text(100),
        "name": Text(256),
        "phone": Text(50),
        "address": Fields(ADDRESS.rules, required=True),
    }
)
TOO_MANY = Waiver(f"a customer has more than {PER_CUSTOMER} saved addresses; all are kept")


class SavedAddressKind(Kind[SavedAddress]):
    table = SavedAddress
    owner_columns = ("customer_id",)
    erasure = Erasure.REMOVE
    export = Export.ALWAYS
    stripe_name = "saved_address"
    fields = SAVED_ADDRESS.plus(customer_id=ObjectId(required=True))
    event_prefix = "customer.address"

    async def check(
        self, work: Work, before: SavedAddress | None, record: SavedAddress, path: Path
    ) -> None:
        if record.address == {}:
            work.problems.add(Code.REQUIRED, (*path, "address"), "Give the address to save.")
        if changed(before, record, "customer_id"):
            held = await self.owned_by(work, record.customer_id)
            if sum(each is not record for each in held) >= PER_CUSTOMER:
                message = f"A customer has at most {PER_CUSTOMER} addresses. Delete one first."
                work.problems.add(Code.TOO_MANY, ("customer",), message, TOO_MANY)
