import json

import openpyxl
import pytest

from gateway.customers.samples import seed
from gateway.exports import writers
from gateway.storage import paging
from gateway.storage.conditions import ALWAYS
from gateway.storage.statements import Select
from gateway.writes.kinds import exported_kinds
from tests.support.clients import running_gateway
from tests.support.sample_records import add_sample_records


def records(gateway):
    return {
        (model.noun, record.id): vars(record) | {"seq": position}
        for model in (kind.table for kind in exported_kinds())
        for position, record in enumerate(
            gateway.run(gateway.backend.database.select, Select(model, ALWAYS, order=("seq",)))
        )
    }


def test_an_export_imports_into_the_other_kind_with_no_record_changed(
    gateway, api, command, clock, databases, sqlite_databases, postgresql_databases
):
    gateway.run(seed, gateway.backend)
    add_sample_records(api)
    ran = command("export", "all.jsonl.gz")
    assert "Stayed behind: live mode, API keys" in ran.output
    others = postgresql_databases if databases is sqlite_databases else sqlite_databases
    url = others.create()
    assert (ran := command("import", "all.jsonl.gz", url=url)).code == 0, ran.output
    assert "Warning" not in ran.output
    with running_gateway(url, clock) as copy:
        ours, theirs = records(gateway), records(copy)
        assert ours.keys() == theirs.keys()
        for key, record in ours.items():
            assert record == theirs[key]
        again = command("import", "all.jsonl.gz", url=url).output
        assert " new" not in again and " changed" not in again
        clock.advance(days=32)
        gateway.run_tasks(), copy.run_tasks()
        drafts = [
            each.api().query("invoices", "totalCount", status=["DRAFT"]) for each in (gateway, copy)
        ]
        assert drafts[0] == drafts[1] and drafts[0]["totalCount"] > 10
    others.drop(url)


@pytest.mark.parametrize("name", ["people.csv", "people.tsv", "people.xlsx"])
def test_a_table_keeps_text_as_text_and_comes_back_the_same(
    api, command, databases, clock, tmp_path, name
):
    names = [
        "=1+1",
        "@a",
        "'90s",
        "'t Hooft",
        "NULL",
        "#REF!",
        " x",
        "a\x01_x0041_",
        'two\n"lines"',
        '="x"',
    ]
    given = {
        "phone": "1E+10",
        "balance": -5,
        "address": {"postalCode": "02108", "country": "NA"},
        "metadata": {"k": "v"},
        "preferredLocales": ["de"],
        "type": "BUSINESS",
        "taxExempt": "REVERSE",
    }
    for n, each in enumerate(names):
        api.write("customerCreate", id=f"own-{n}", input=given | {"name": each})
    assert command("export", name).code == 0
    if name.endswith("xlsx"):
        cell = openpyxl.load_workbook(tmp_path / name).active["C2"]
        assert (cell.value, cell.data_type) == ("=1+1", "s")
    else:
        assert "'=1+1" in (tmp_path / name).read_text()
    assert "10 unchanged" in command("import", name).output
    url = databases.create()
    command("import", name, url=url)
    shown = (
        "nodes { id name phone balance created address { postalCode country } metadata"
        " preferredLocales type taxExempt }"
    )
    with running_gateway(url, clock) as copy:
        assert copy.api().query("customers", shown) == api.query("customers", shown)
    databases.drop(url)


def test_a_query_or_one_person_brings_what_they_own_and_no_one_else(api, command, tmp_path):
    api.write("couponCreate", id="USED", input={"percentOff": 5})
    api.write("couponCreate", id="UNUSED", input={"percentOff": 5})
    ada, _ = api.create(name="Ada", coupon="USED"), api.create(name="Grace", balance=1)

    def exported(*options):
        assert command("export", "out.json", *options).code == 0
        return [each["object"] for each in json.loads((tmp_path / "out.json").read_text())]

    assert exported("--query", "ada") == ["customer", "discount", "coupon"]
    assert exported("--customer", ada) == ["customer", "discount", "coupon", *["gateway.event"] * 2]
    assert exported("--live") == []


def test_an_export_is_one_snapshot(api, command, tmp_path, monkeypatch):
    api.create(name="First")
    serialize = writers.serialize
    monkeypatch.setattr(paging, "PAGE", 1)
    monkeypatch.setattr(
        writers, "serialize", lambda record: api.create(balance=1) and serialize(record)
    )
    command("export", "out.jsonl")
    assert len((tmp_path / "out.jsonl").read_text().splitlines()) == 1


def test_a_failed_export_leaves_the_old_file_and_nothing_else(api, command, tmp_path, monkeypatch):
    api.create(), api.create()
    (tmp_path / "out.xlsx").write_text("old")
    monkeypatch.setattr(writers, "SHEET_ROWS", 2)
    for arguments, cause in [
        (["out.xlsx"], "a sheet holds"),
        (["out.jsonl", "--customer", "cus_none"], "no customer"),
        (["out.jsonl", "--query", "colour:red"], "position 1"),
        (["out.pdf"], ".jsonl"),
        (["missing/out.csv"], "no such file"),
    ]:
        ran = command("export", *arguments)
        assert ran.code == 1 and cause in ran.output
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("out.xlsx", "old")]
