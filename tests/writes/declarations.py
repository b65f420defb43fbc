"""Compare the tables with the declarations. It knows no table by name."""

import re

from gateway.storage.discovery import every_table
from gateway.storage.records import layout
from gateway.writes.kinds import Export, all_kinds


def columns_naming_a_customer(table):
    return {
        name
        for name, column in layout(table).columns.items()
        if name in layout(table).customer_columns
        or re.search(r"customer_?ids?$|^customer$", name)
        or any(key.target_fullname.startswith("customers.") for key in column.foreign_keys)
    }


def undeclared():
    for table in every_table():
        name, kind = layout(table).table, all_kinds().get(table)
        columns = columns_naming_a_customer(table)
        for column in sorted(columns - set(kind.owner_columns if kind else ())):
            yield f"{name}.{column} is no kind's owner column"
        if kind and (columns or kind.owner_columns):
            for what in ("erasure", "export"):
                if getattr(kind, what) is None:
                    yield f"{name} declares no {what}"
            if kind.export is Export.ALWAYS and not set(kind.owner_columns) <= {*kind.fields.rules}:
                yield f"{name} leaves its owner out of its exported fields"
