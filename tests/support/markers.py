"""Plant a marker in every text that an input type takes, and look for it everywhere."""

import sqlite3
import subprocess
from contextlib import closing

from graphql import GraphQLInputObjectType, GraphQLList, get_nullable_type

from gateway.storage.discovery import every_table
from tests.support.databases import sql, sqlite_path
from tests.support.schema import schema

MARKER = "qzxjwk"
IP_ADDRESS = "192.0.2.177"
# Texts with a form of their own. A new one fails the test until it is listed here.
_FORMS = {
    "email": f"{MARKER}@example.com",
    "preferredLocales": f"en-{MARKER}",
    "invoicePrefix": MARKER.upper(),
    "ipAddress": IP_ADDRESS,
    "currency": "usd",
    "removeTags": f"gone {MARKER}",  # another than the one that is added, which must stay
}


def marked(type_name, **given):
    """A value of the input type with the marker in each text. `given` overrides; None omits."""

    def value(name, type_):
        type_ = get_nullable_type(type_)
        if isinstance(type_, GraphQLList):
            item = value(name, type_.of_type)
            return item and [item]
        if isinstance(type_, GraphQLInputObjectType):
            fields = {
                k: given[k] if k in given else value(k, f.type) for k, f in type_.fields.items()
            }
            return {key: item for key, item in fields.items() if item is not None} or None
        if type_.name == "StringMap":
            return {f"key {MARKER}": MARKER}
        if type_.name == "ConsentState":
            return "SUBSCRIBED"
        return _FORMS.get(name, f"Ö {MARKER}") if type_.name == "String" else None

    return value(type_name, schema.type_map[type_name])


def _has_marker(text):
    return MARKER in text.lower() or IP_ADDRESS in text


def tables_with_marker(url):
    return [
        name
        for name in sorted(model.__tablename__ for model in every_table())
        if _has_marker(repr(sql(url, f"SELECT * FROM {name}")))
    ]


def files_with_marker(url):
    if not url.startswith("sqlite"):
        return []
    path = sqlite_path(url)
    # Read by another process: closing a file here would drop this process's locks on it.
    found = [
        file.name
        for file in path.parent.glob(f"{path.name}*")
        if _has_marker(subprocess.check_output(["cat", file]).decode("latin-1"))
    ]
    with closing(sqlite3.connect(path)) as connection:
        blocks = b"".join(
            block for (block,) in connection.execute("SELECT block FROM customer_search_data")
        )
    return found + ["the search index"] * (MARKER[:3].encode() in blocks)
