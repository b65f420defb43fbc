"""An import keeps the rules that a mutation keeps."""

from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest

from tests.support.databases import count_waiting, holding, sql
from tests.support.processes import eventually
from tests.support.stripe_objects import (
    COUPON,
    DISCOUNT,
    ENTRY,
    INVOICE,
    TAX_ID,
    customer,
    subscription,
)

HUGE = 9 * 10**15


@pytest.mark.parametrize(
    ("rows", "balance", "phone"),
    [
        (["42,,-5000,", ",ada@example.com,,555"], -5000, "555"),
        ([",ada@example.com,,555", "42,,-5000,"], -5000, "555"),
        (["42,,-5000,111", ",ada@example.com,-200,555"], -200, "555"),
        ([",ada@example.com,-200,555", "42,,-5000,111"], -5000, "111"),
        (["42,,-5000,111", "42,,300,", ",ADA@example.com,,555"], 300, "555"),
    ],
)
def test_rows_that_reach_one_customer_by_different_keys_are_merged_in_order(
    load, api, shop, everyone, rows, balance, phone
):
    given = {"email": "ada@example.com", "externalIds": {"people": "42"}}
    api.write("customerCreate", id="cus_1", input=given)
    for _ in range(2):
        load("\n".join(["id,email,balance,phone", *rows]))
        assert everyone("balance phone") == [{"balance": balance, "phone": phone}]
        assert sum(shop.ledger("cus_1")) == balance


@pytest.mark.parametrize("deleted", [True, False])
def test_each_customer_in_a_file_lives_by_its_own_clock(load, gateway, api, clock, deleted):
    frozen = api.write("testClockCreate", frozenTime="2020-01-01T00:00:00Z")["id"]
    api.write("customerCreate", id="cus_1", testClock=frozen, input={})
    api.write("customerCreate", id="cus_2", input={"name": "Ordinary"})
    load(
        [
            customer(name="Timed", deleted=deleted),
            customer("cus_2", deleted=True),
            customer("cus_3"),
        ]
    )
    gateway.run_tasks()
    timed, ordinary, new = (
        api.query("customer", "name created updated deletedAt", id=f"cus_{n}", includeDeleted=True)
        for n in (1, 2, 3)
    )
    assert datetime.fromisoformat(ordinary["deletedAt"]) >= clock.now
    assert ordinary["name"] == "Ordinary"
    assert datetime.fromisoformat(new["created"]) >= clock.now
    assert timed["updated"] == "2020-01-01T00:00:00Z"
    assert timed["deletedAt"] == ("2020-01-01T00:00:00Z" if deleted else None)


def test_and_so_does_what_it_owns(load, api):
    frozen = api.write("testClockCreate", frozenTime="2020-01-01T00:00:00Z")["id"]
    api.write("customerCreate", id="cus_1", testClock=frozen, input={})
    api.write("customerCreate", id="cus_2", input={})
    until_2021 = DISCOUNT | {"start": 1_577_836_800, "end": 1_609_459_200}
    load([COUPON, until_2021, until_2021 | {"id": "di_2", "customer": "cus_2"}])
    assert api.customer("cus_1", "discount { id }") == {"discount": {"id": "di_1"}}
    assert api.customer("cus_2", "discount { id }") == {"discount": None}


def tax_ids(count):
    return [
        TAX_ID | {"id": f"txi_{n}", "type": "hk_br", "value": f"1234567{n}"} for n in range(count)
    ]


@pytest.mark.parametrize("way", ["objects", "nested", "nested with no IDs", "a later file"])
def test_a_sixth_tax_id_is_kept_with_a_warning(load, api, way):
    def file(count):
        plain = [{"type": each["type"], "value": each["value"]} for each in tax_ids(count)]
        return {
            "nested": [customer(tax_ids=tax_ids(count))],
            "nested with no IDs": [customer(tax_ids=plain)],
        }.get(way, [customer(), *tax_ids(count)])

    if way == "a later file":
        assert "Warning" not in load(file(5))
    assert "Warning" in load(tax_ids(7)[5:] if way == "a later file" else file(7))
    assert api.customer("cus_1", "taxIds { totalCount }") == {"taxIds": {"totalCount": 7}}
    assert api.update("cus_1", name="Still editable")


def promotion_code(id, code, active=True):
    return {"id": id, "object": "promotion_code", "code": code, "active": active, "coupon": "HALF"}


@pytest.mark.parametrize("together", [True, False], ids=["one file", "two files"])
def test_active_codes_that_are_alike_are_kept_with_a_warning(load, api, together):
    first = [COUPON, promotion_code("promo_1", "SAVE"), promotion_code("promo_2", "Save", False)]
    if not together:
        assert "Warning" not in load(first)
    assert "Warning" in load([*first * together, promotion_code("promo_3", "save")])
    assert api.query("promotionCodes", "totalCount") == {"totalCount": 3}


def test_a_coupon_with_a_percentage_and_an_amount_is_kept_with_a_warning(load, shop):
    assert "Warning" in load([COUPON | {"amount_off": 100, "currency": "usd"}])
    assert shop.read("HALF", "Coupon", "percentOff") == {"percentOff": 50}


@pytest.mark.parametrize(
    "overflowing",
    [
        subscription(HUGE, 10_000, managed_by="gateway"),
        subscription(HUGE, 2, managed_by="gateway"),
        subscription(-HUGE, 10_000),
        INVOICE | {"lines": {"data": [{"amount": HUGE}] * 2}},
        INVOICE | {"lines": {"data": [{"amount": HUGE}] * 2}, "status": "draft", "number": None},
    ],
    ids=["subscription", "just over", "Stripe's", "invoice", "draft"],
)
def test_lines_that_add_up_to_too_much_are_refused(load, api, overflowing):
    load([customer(), overflowing], code=1)
    load([customer(), overflowing], "--skip-invalid", code=3)
    assert api.query("node", "id", id=overflowing["id"]) is None
    assert api.update("cus_1", name="Still editable")


def test_a_balance_that_moves_too_far_rejects_its_row_alone(load, api, shop, tmp_path):
    api.write("customerCreate", id="cus_1", input={"balance": HUGE})
    content = f"id,name,balance\ncus_1,Far,{-HUGE}\ncus_2,Near,5\n"
    assert "line 2" in load(content, "--dry-run", code=1)
    assert "line 2" in load(content, code=1)
    assert api.names() == [None]
    load(content, "--skip-invalid", code=3)
    assert "cus_1" in (tmp_path / "people.rejects.csv").read_text()
    assert api.customer("cus_1", "name balance") == {"name": None, "balance": HUGE}
    assert (shop.ledger("cus_1"), shop.ledger("cus_2")) == ([HUGE], [5])


def test_so_does_one_that_is_too_far_from_the_ledger_that_waited_for_it(load, everyone):
    load([ENTRY | {"amount": HUGE, "ending_balance": HUGE}])
    far = customer(balance=-HUGE, currency="usd")
    load([far, customer("cus_2")], "--skip-invalid", code=3)
    assert everyone("id") == ["cus_2"]


@pytest.mark.parametrize("databases", ["postgresql"], indirect=True)
@pytest.mark.parametrize("first", ["upsert", "import"])
@pytest.mark.parametrize(
    ("by", "content"),
    [
        ({"email": "ada@example.com"}, "email,phone\nADA@example.com,555"),
        ({"externalId": {"system": "people", "value": "42"}}, "id,phone\n42,555"),
        ({"id": "cus_1"}, "id,phone\ncus_1,555"),
    ],
    ids=["email", "external ID", "ID"],
)
def test_an_import_and_an_upsert_that_race_make_one_customer(
    load, api, everyone, database_url, first, by, content
):
    writes = [
        lambda: api.write("customerUpsert", by=by, input={"name": "Ada"}),
        lambda: load(content),
    ]
    started = []
    # Each can look for the customer, and neither can add it.
    with ThreadPoolExecutor(2) as threads, holding(database_url, "LOCK customers IN SHARE MODE"):
        for write in writes if first == "upsert" else reversed(writes):
            started.append(threads.submit(write))
            eventually(lambda: count_waiting(database_url) >= len(started))
    assert all(each.result() for each in started)
    assert everyone("name phone") == [{"name": "Ada", "phone": "555"}]
    assert sql(database_url, "SELECT count(*) FROM customers") == [(1,)]
