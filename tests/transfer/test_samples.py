"""Recorded and typed samples, where the folder that SAMPLES names is at hand."""

import json
import os
from pathlib import Path

import pytest

RECORDED = ("customers", "payment_methods", "subscriptions", "invoices")
# The first two name no coupon, and the third is the preview of an invoice.
UNUSABLE = {"discount.json", "promotion_code.json", "invoice.upcoming.json"}


@pytest.fixture
def samples():
    if not os.environ.get("SAMPLES"):
        pytest.skip("SAMPLES names no folder of third-party files, which are not in the project")
    return Path(os.environ["SAMPLES"])


@pytest.mark.parametrize("order", [RECORDED, RECORDED[::-1]], ids=["forward", "backward"])
def test_the_recorded_account_in_either_order(api, command, samples, order):
    folder = samples / "public/pay-rails-recorded"
    for name in order:
        assert command("import", folder / f"{name}.jsonl").code == 0
    events = api.query("events", "totalCount")
    for name in order:
        assert command("import", folder / f"{name}.jsonl").code == 0
    assert api.query("events", "totalCount") == events
    assert api.query("customers", "totalCount") == {"totalCount": 40}
    for line in (folder / "customers.jsonl").read_text().splitlines():
        recorded = json.loads(line)
        found = api.customer(recorded["id"], "email name invoicePrefix")
        assert [*found.values()] == [recorded[name] for name in ("email", "name", "invoice_prefix")]
    for invoice in api.query("invoices", "nodes { customer { nextInvoiceSequence } }")["nodes"]:
        assert invoice == {"customer": {"nextInvoiceSequence": 2}}
    selection = """subscriptions { nodes { managedBy discount { coupon { id } } } }
      invoices { nodes { total { amount } } }"""
    assert api.customer("cus_JGwGSOC6vwEhDG", selection) == {
        "subscriptions": {
            "nodes": [{"managedBy": "STRIPE", "discount": {"coupon": {"id": "10BUCKS"}}}]
        },
        "invoices": {"nodes": [{"total": {"amount": "15.00"}}]},
    }


def test_every_sample_imports_and_survives_an_export(command, databases, samples, tmp_path):
    for path in sorted([*samples.glob("public/*/*.json*"), *samples.glob("typed/*")]):
        ran = command("import", path)
        assert ran.code == (1 if path.name in UNUSABLE else 0), (path, ran.output)
    other = databases.create()
    command("export", "one.jsonl")
    assert command("import", "one.jsonl", url=other).code == 0
    command("export", "two.jsonl", url=other)
    databases.drop(other)
    assert (tmp_path / "one.jsonl").read_text().splitlines() == (
        tmp_path / "two.jsonl"
    ).read_text().splitlines()


def test_the_typed_files_keep_their_values(command, everyone, samples):
    for path in sorted(samples.glob("typed/*")):
        command("import", path)
    ana, nils, renee, _, ndapewa, zoe, *_ = everyone(
        "address { postalCode country } externalIds metadata balance phone"
    )
    assert [each["address"]["postalCode"] for each in (ana, nils, renee)] == [
        "02108",
        "0155",
        "01000",
    ]
    assert [each["address"]["country"] for each in (nils, ndapewa)] == ["NO", "NA"]
    assert (ana["externalIds"], ana["phone"]) == ({"shopify": "7001000000001"}, "+16175550101")
    assert (zoe["metadata"], zoe["balance"]) == ({"order_id": "00731"}, 0)
