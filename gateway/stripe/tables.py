from gateway.storage.records import Json, Record, document, flag


class SyncState(Record, table=True):
    __tablename__ = "sync_states"

    livemode: bool = flag(key=True)
    progress: Json = document(dict)
