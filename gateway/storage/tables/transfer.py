from gateway.storage.records import Json, Record, document, flag, text


class ImportMark(Record, table=True):
    """What an import remembers under a keyed hash: a row's customer, or an object's last news."""

    __tablename__ = "import_marks"

    digest: str = text(key=True)
    facts: Json = document(dict)


class SyncState(Record, table=True):
    __tablename__ = "sync_states"

    livemode: bool = flag(key=True)
    progress: Json = document(dict)
