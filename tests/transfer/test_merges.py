"""Merged customers in exports, and in files that still name them."""

import json

import pytest

from tests.support import stripe_objects as stripe
from tests.support.clients import running_gateway
from tests.support.merging import holdings, two_customers


@pytest.fixture
def merged(api, shop):
    old, survivor = two_customers(shop)
    api.write("customerMerge", id=old, into=survivor)
    return old, survivor


def exported(command, *options):
    ran = command("export", "-", *options)
    assert ran.code == 0, ran.output
    return [json.loads(line) for line in ran.stdout.splitlines()]


def without_places(records):
    return {key: row | {"seq": None} for key, row in records.items()}


def test_a_merge_survives_an_export_and_can_then_be_undone(
    gateway, api, shop, command, run_command, sqlite_databases, clock
):
    old, survivor = two_customers(shop)
    before = without_places(holdings(gateway))
    api.write("customerMerge", id=old, into=survivor, input={"email": "ada@old.example"})
    assert command("export", "all.jsonl").code == 0
    url = sqlite_databases.create()
    for _ in range(2):
        ran = run_command("import", "all.jsonl", url=url, unique_emails=True)
        assert ran.code == 0, ran.output
    with running_gateway(url, clock) as copy:
        assert without_places(holdings(copy)) == without_places(holdings(gateway))
        copy.api().write("customerUnmerge", id=old)
        assert without_places(holdings(copy)) == before
    sqlite_databases.drop(url)


def test_importing_the_same_export_changes_nothing(gateway, merged, command, load):
    before = holdings(gateway)
    load(exported(command))
    assert holdings(gateway) == before


def test_an_access_request_by_either_id_has_both(merged, command):
    by_old, by_survivor = (exported(command, "--customer", id) for id in merged)
    assert by_old == by_survivor
    assert {each["id"] for each in by_old if each["object"] == "customer"} == set(merged)
    assert sum(each["object"] == "customer_balance_transaction" for each in by_old) == 7


def test_rows_for_old_keys_create_and_overwrite_nothing(gateway, merged, load):
    before = holdings(gateway)
    for rows in (f"id,name\n{merged[0]},X", "id,name\n1,X", "email,name\nada@old.example,X"):
        assert "merged into another" in load(rows, "--source", "crm")
    for gone in ({"deleted": True}, {"erased_at": 1_700_000_000}):
        assert f"merged into {merged[1]}" in load([stripe.customer(merged[0], **gone)])
    assert holdings(gateway) == before


def test_records_for_the_old_id_go_to_the_survivor(shop, merged, load):
    load([stripe.INVOICE | {"customer": merged[0]}])
    assert shop.read("in_1", "Invoice", "customer { id }") == {"customer": {"id": merged[1]}}


def test_a_file_cannot_merge_two_that_are_here(api, command, load):
    old, survivor = api.create(), api.create()
    api.write("customerMerge", id=old, into=survivor)
    earlier = exported(command)
    api.write("customerUnmerge", id=old)
    api.write("customerMerge", id=survivor, into=old)
    assert "merged in the file but not here" in load(earlier, code=1)
    assert api.customer(survivor, "id") == {"id": old}


def test_one_whose_survivor_never_came_can_be_erased(api, merged, command, load):
    (row,) = (each for each in exported(command) if each["id"] == merged[0])
    row |= {"id": "cus_9", "merged_into": "cus_absent", "external_ids": {}, "invoice_prefix": None}
    history = [row["merge_history"][0] | {"changes": [[["livemode"], True, False]]}]
    assert "as the export wrote it" in load([row | {"merge_history": history}], code=1)
    load([row])
    assert api.write("customerErase", "name", id="cus_9") == {"name": None}


def test_an_imported_delinquent_flag_comes_back_with_an_undo(gateway, api, load):
    load([stripe.customer("cus_1", delinquent=True), stripe.customer("cus_2")])
    before = holdings(gateway)
    assert api.write("customerMerge", "delinquent", id="cus_1", into="cus_2")["delinquent"]
    api.write("customerUnmerge", id="cus_1")
    assert holdings(gateway) == before


def test_an_export_from_before_a_merge_keeps_the_moved_balance(api, command):
    old, survivor = api.create(balance=-500), api.create()
    assert command("export", "before.jsonl").code == 0
    api.write("customerMerge", id=old, into=survivor)
    ran = command("import", "before.jsonl")
    assert "a merge has moved the balance" in ran.output and "erased" not in ran.output
    assert api.customer(survivor, "balance") == {"balance": -500}


def test_a_new_record_beside_the_old_customers_row_goes_to_the_survivor(api, shop, load):
    api.write("customerCreate", id="cus_old", input={})
    api.write("customerMerge", id="cus_old", into=(survivor := api.create()))
    tax_id = {"object": "tax_id", "id": "txi_1", "type": "eu_vat", "value": "DE136695976"}
    load([{"object": "customer", "id": "cus_old"}, tax_id | {"customer": "cus_old"}])
    assert shop.list(survivor, "taxIds", "id") == ["txi_1"]
