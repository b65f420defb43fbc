import subprocess
import sys

import pytest

from gateway.storage.records import Object, layout
from gateway.writes.kinds import exported_kinds
from tests.support.tools import ROOT
from tests.writes.declarations import undeclared


def test_every_column_that_names_a_customer_has_its_erasure_and_export_declared():
    assert list(undeclared()) == []


def test_an_export_carries_every_column_that_cannot_be_worked_out_again():
    worked_out = {"discount_id", "balances", "version", "deleted_at", "erased_at", "merged_into_id"}
    left_out = {
        f"{kind.table.noun}: {name}"
        for kind in exported_kinds()
        for name in layout(kind.table).names
        if name not in {*kind.fields.rules, *kind.table.unpublished, *Object.model_fields}
        and name not in worked_out
    }
    assert left_out == set()


NEW_TABLE = """
from gateway.storage.records import *
from gateway.writes.kinds import Erasure, Kind
from tests.writes.declarations import undeclared

class Note(Object, table=True):
    __tablename__ = "notes"
    customer_id: str = text()
    about: str = customer_reference()
{kind}
print(*undeclared(), sep="\\n")
"""
HALF_DECLARED = """
class NoteKind(Kind):
    table = Note
    owner_columns = ("customer_id",)
    erasure = Erasure.REMOVE
"""


@pytest.mark.parametrize(
    ("kind", "second"),
    [
        ("", "notes.customer_id is no kind's owner column"),
        (HALF_DECLARED, "notes declares no export"),
    ],
    ids=["not declared", "half declared"],
)
def test_a_new_table_fails_until_it_is_declared(kind, second):
    # In a process of its own, since a table cannot be undefined again.
    script = NEW_TABLE.format(kind=kind)
    found = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert found.splitlines() == ["notes.about is no kind's owner column", second]
