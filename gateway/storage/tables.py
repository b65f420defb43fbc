from gateway.storage.records import Record, document, integer, text


class Installation(Record, table=True):
    """The one row about the database itself."""

    __tablename__ = "installation"

    seq: int = integer(key=True)
    secret: str = text()  # keys the cursors and hashes
    last_position: int = integer(0)  # of the newest published event
    pruned_through: dict[str, int] = document(dict)  # the last position removed, by `livemode`
    erasures: int = integer(0)
    erasures_scrubbed: int = integer(0)


class Backfill(Record, table=True):
    """A table whose rows have yet to be derived again."""

    __tablename__ = "backfills"

    table_name: str = text(key=True)
    after_seq: int = integer(0)
    index_tables: list[str] = document(list)  # those that have none of its rows yet
