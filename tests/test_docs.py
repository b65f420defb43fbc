"""Every GraphQL example in the manual runs, and gives the answer printed after it."""

import json
import re

import pytest

from gateway.customers.samples import seed
from gateway.settings import Settings
from tests.support.clients import running_gateway
from tests.support.tools import ROOT

PAGES = [
    ROOT / "README.md",
    *sorted((ROOT / "docs").glob("*.md")),
    ROOT / "docs" / "examples" / "admin" / "README.md",
]
TEXT = "".join(page.read_text("utf-8") for page in PAGES)
SETTING_ROW = re.compile(r"^\| (`GATEWAY_[^|]+) \| ([^|]+) \|", re.MULTILINE)
EXAMPLE = re.compile(r"```graphql\n(.*?)```(?:\n\n```json\n(.*?)```)?", re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))],
    ids=lambda p: p.name,
)
def test_the_examples_run_in_order_on_the_samples(sqlite_url, clock, page):
    with running_gateway(sqlite_url, clock) as gateway:
        gateway.run(seed, gateway.backend)
        api = gateway.api()
        for document, answer in EXAMPLE.findall(page.read_text("utf-8")):
            data = api(document)
            if answer:
                assert data == json.loads(answer)["data"]
            else:
                assert '"userErrors": [{' not in json.dumps(data)


def test_every_setting_has_one_row_in_one_table_and_no_other_is_named():
    rows = [name for names, _ in SETTING_ROW.findall(TEXT) for name in re.findall(r"\w+", names)]
    assert sorted(rows) == sorted(Settings.variables())
    assert set(re.findall(r"GATEWAY_[A-Z_]+", TEXT)) == set(rows)


def test_the_stated_defaults_are_the_real_ones(monkeypatch):
    defaults = Settings(_env_file=None)
    for names, stated in SETTING_ROW.findall(TEXT):
        if "_FILE`" in names:
            continue
        variable = names.strip("`")
        field = variable.removeprefix("GATEWAY_").lower()
        if stated == "None":
            assert not getattr(defaults, field), variable
        else:
            monkeypatch.setenv(variable, stated.strip("`"))
    assert Settings(_env_file=None).model_dump() == defaults.model_dump()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def test_links_lead_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(
            r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text("utf-8")
        ):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            assert not anchor or anchor in anchors(target), f"{page.name}: {path}#{anchor}"
