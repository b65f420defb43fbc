from gateway.storage.records import Json, Record, document, text


class ImportMark(Record, table=True):
    """What an import remembers under a keyed hash: a row's customer, or an object's version."""

    __tablename__ = "import_marks"

    digest: str = text(key=True)
    facts: Json = document(dict)
