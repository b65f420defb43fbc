from gateway.storage.records import (
    Json,
    Object,
    customer_reference,
    document,
    indexes,
    newest_first_index,
    text,
)


class SavedAddress(Object, table=True):
    __tablename__ = "saved_addresses"
    __table_args__ = indexes(
        "saved_addresses", newest_first_index("saved_addresses", "customer_id")
    )
    prefixes = ("cusadr_",)
    noun = "saved address"
    read_scope = "customers:read"

    customer_id: str = customer_reference()
    label: str | None = text()
    name: str | None = text()
    phone: str | None = text()
    address: Json = document(dict)
