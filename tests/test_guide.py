"""The architecture page's recipe for a new owned type, followed in a copy of the source."""

import json
import re
import shutil
import sys

from tests.support.databases import sql
from tests.support.processes import create_key, running_server
from tests.support.tools import ROOT, run


def follow_the_recipe(folder):
    """Returns how many files it touched."""
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    recipe = page.partition("## Add a type that a customer owns")[2].partition("\n## ")[0]
    shutil.copytree(ROOT / "gateway", folder / "gateway")
    files = re.findall(r"```python\n# (\S+)\n(.*?)```", recipe, re.DOTALL)
    for name, text in files:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    edits = re.findall(r"^\| `(gateway/\S+)` \| `(.+)` \| `(.+)` \|$", recipe, re.MULTILINE)
    for name, after, line in edits:
        text = (folder / name).read_text()
        (found,) = re.finditer(rf"^( *){re.escape(after)}.*\n", text, re.MULTILINE)
        (folder / name).write_text(f"{text[: found.end()]}{found[1]}{line}\n{text[found.end() :]}")
    run(sys.executable, "-m", "gateway.storage.migrations.draft", "Add notes", cwd=folder)
    return len({name for name, *_ in files + edits})


def test_a_note_gets_its_list_events_merging_erasure_export_and_import(tmp_path, monkeypatch):
    assert follow_the_recipe(tmp_path) <= 4
    monkeypatch.chdir(tmp_path)  # so that `python -m gateway` runs the copy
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
