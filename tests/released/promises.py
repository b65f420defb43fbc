"""What a format's folder holds beside its two first databases."""

from pathlib import Path
from tempfile import TemporaryDirectory

from tests.released import surface, webhooks
from tests.released.folders import store
from tests.released.usage import store_usage
from tests.support.databases import sql


def _lines(lines):
    return "".join(f"{line}\n" for line in sorted(lines)).encode()


def store_promises(folder, cluster):
    store(folder, "names.txt", _lines(surface.names()))
    store(folder, "schema.graphql", surface.bare_schema().encode())
    with TemporaryDirectory() as scratch:
        store(folder, "webhooks.txt", _lines(webhooks.shape(f"sqlite:///{scratch}/webhooks.db")))
        store_usage(folder, f"sqlite:///{scratch}/gateway.db", Path(scratch), cluster)
    with TemporaryDirectory() as scratch:
        sql(cluster.url, "CREATE DATABASE used")
        store_usage(folder, f"{cluster.url.rpartition('/')[0]}/used", Path(scratch), cluster)
