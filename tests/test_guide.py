"""The architecture page's recipes, followed in a copy of the source."""

import json
import re
import shutil
import sys

import pytest

from tests.support.databases import sql
from tests.support.processes import create_key, running_server
from tests.support.tools import ROOT, run


def follow_the_recipe(folder, title):
    """Returns how many files it touched."""
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    recipe = page.partition(f"## {title}")[2].replace(r"\|", "|").partition("\n## ")[0]
    files = re.findall(r"```python\n# (\S+)\n(.*?)```", recipe, re.DOTALL)
    for name, text in files:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    edits = re.findall(r"^\| `(gateway/\S+)` \| `(.+)` \| `(.+)` \|$", recipe, re.MULTILINE)
    for name, after, line in edits:
        text = (folder / name).read_text()
        (found,) = re.finditer(rf"^( *){re.escape(after)}.*\n", text, re.MULTILINE)
        (folder / name).write_text(f"{text[: found.end()]}{found[1]}{line}\n{text[found.end() :]}")
    for name in re.findall(r'make migration NAME="(.+?)"', recipe):
        run(sys.executable, "-m", "gateway.storage.migrations.draft", name, cwd=folder)
    return len({name for name, *_ in files + edits})


@pytest.fixture(autouse=True)
def copy_of_the_source(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "gateway", tmp_path / "gateway")
    monkeypatch.chdir(tmp_path)  # so that `python -m gateway` runs the copy


def test_a_field_and_a_mutation(tmp_path):
    assert follow_the_recipe(tmp_path, "Add a customer field") == 3
    assert follow_the_recipe(tmp_path, "Add a mutation") == 2
    create = """mutation($name: String) {
      customerCreate(id: "ada", input: {nickname: $name}) { userErrors { code } }
    }"""
    close = """mutation { customerClose(id: "ada") {
      customer { nickname enabled } userErrors { code }
    } }"""
    url, key = "sqlite:///gateway.db", create_key("sqlite:///gateway.db")
    with running_server(url) as server:
        api = server.api(key)
        assert api(create, name="x" * 101)["customerCreate"]["userErrors"] == [{"code": "TOO_LONG"}]
        api(create, name="Countess")
        assert api(close)["customerClose"]["customer"] == {"nickname": "Countess", "enabled": False}
        assert api.query("events", "nodes { type }")["nodes"][0] == {"type": "customer.updated"}
        assert "Countess" in run(sys.executable, "-m", "gateway", "export", "-")
        sql(url, "UPDATE customers SET delinquent = TRUE")
        assert api(close)["customerClose"]["userErrors"] == [{"code": "INVALID_STATE"}]
        api.write("customerErase", id="ada")
    assert "Countess" not in repr(sql(url, "SELECT * FROM customers, events"))


def test_a_note_gets_its_list_events_merging_erasure_export_and_import(tmp_path):
    assert follow_the_recipe(tmp_path, "Add a type that a customer owns") <= 4
    url, key = "sqlite:///gateway.db", create_key("sqlite:///gateway.db")

    def command(*arguments):
        return run(sys.executable, "-m", "gateway", *arguments)

    with running_server(url) as server:
        api = server.api(key)
        id = api.create(name="Ada")
        create = f'mutation {{ noteCreate(customer: "{id}", body: "Call") {{ note {{ id }} }} }}'
        note = api(create)["noteCreate"]["note"]["id"]
        assert api.query("node", "... on Note { body }", id=note) == {"body": "Call"}
        events = api.query("events", "nodes { type }", types=["customer.note.*"])
        assert events == {"nodes": [{"type": "customer.note.created"}]}

        _, exported = map(json.loads, command("export", "-").splitlines())
        assert (exported["object"], exported["customer"]) == ("note", id)
        (tmp_path / "in.json").write_text(json.dumps(exported | {"id": "note_2", "body": "Write"}))
        command("import", "in.json")
        notes = api.customer(id, "notes { nodes { body } }")["notes"]["nodes"]
        assert sorted(each["body"] for each in notes) == ["Call", "Write"]

        survivor = api.create(name="Ada King")
        preview = api.query("customerMergePreview", "moves { type count }", id=id, into=survivor)
        assert preview["moves"] == [{"type": "Note", "count": 2}]
        merged = api.write("customerMerge", "notes { totalCount }", id=id, into=survivor)
        back = api.write("customerUnmerge", "notes { totalCount }", id=id)
        assert merged == back == {"notes": {"totalCount": 2}}

        api.write("customerErase", id=id)
    assert sql(url, "SELECT count(*) FROM notes") == [(0,)]
    assert "Call" not in repr(sql(url, "SELECT * FROM events"))
