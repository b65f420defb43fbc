"""Many periods at once are renewed in short transactions, and none is missed."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.clients import at_once
from tests.support.databases import count_waiting, holding, sql
from tests.support.processes import eventually

SUBSCRIPTIONS, DAYS = 10, 200
PERIODS = SUBSCRIPTIONS * (DAYS + 1)
JANUARY, JULY = "2020-01-01T00:00:00Z", "2020-07-19T00:00:00Z"  # DAYS apart


def count_invoices(url):
    return sql(url, "SELECT count(*) FROM invoices")[0][0]


def check_that_others_are_served_during(renewing, gateway, url):
    """Some request and some write must begin and end with only a part of the invoices stored."""
    live = gateway.api(live=True)
    with ThreadPoolExecutor(1) as thread:
        stored_at_reply = thread.submit(lambda: (renewing(), count_invoices(url))[1])
        eventually(lambda: stored_at_reply.done() or count_invoices(url) > SUBSCRIPTIONS, 120)
        assert gateway.http.get("/healthz").status_code == 200
        live.create()
        served_midway = count_invoices(url) < PERIODS
    assert stored_at_reply.result() == PERIODS
    periods = sql(url, "SELECT subscription_id, period_start FROM invoices")
    assert len(periods) == len(set(periods)) == PERIODS
    assert served_midway


@pytest.mark.parametrize("customers", [1, SUBSCRIPTIONS])
def test_others_are_served_while_a_test_clock_advances_far(
    gateway, api, shop, database_url, customers
):
    clock = api.write("testClockCreate", frozenTime=JANUARY)["id"]
    ids = [api.write("customerCreate", testClock=clock, input={})["id"] for _ in range(customers)]
    for n in range(SUBSCRIPTIONS):
        shop.subscribe(ids[n % customers], interval="DAY")
    check_that_others_are_served_during(
        lambda: api.write("testClockAdvance", id=clock, frozenTime=JULY), gateway, database_url
    )


@pytest.mark.parametrize("write", ["customerUpdate", "customerDelete", "balanceAdjust"])
def test_and_while_a_write_finds_its_customer_far_behind(
    gateway, api, shop, clock, database_url, write
):
    id = api.create()
    for _ in range(SUBSCRIPTIONS):
        shop.subscribe(id, interval="DAY")
    arguments = {
        "customerUpdate": {"id": id, "input": {"name": "Ada"}},
        "customerDelete": {"id": id},
        "balanceAdjust": {"customer": id, "amount": -5, "currency": "usd"},
    }[write]

    def write_late():
        clock.advance(days=DAYS)
        api.write(write, **arguments)

    check_that_others_are_served_during(write_late, gateway, database_url)


def check_renewed(gateway, shop, id):
    gateway.run_tasks()
    (end,) = shop.list(id, "subscriptions", "currentPeriodEnd")
    assert end > JULY
    starts = shop.list(id, "invoices", "periodStart")
    assert len(starts) == len(set(starts)) == (7 if starts[0] == JANUARY else 1)


def test_subscriptions_created_while_their_clock_advances_are_renewed(gateway, api, shop):
    clock = api.write("testClockCreate", frozenTime=JANUARY)["id"]
    ids = [api.write("customerCreate", testClock=clock, input={})["id"] for _ in range(6)]

    def write(id):
        if id == clock:
            return api.write("testClockAdvance", id=clock, frozenTime=JULY)
        return shop.subscribe(id)

    at_once(write, [*ids[:3], clock, *ids[3:]])
    for id in ids:
        check_renewed(gateway, shop, id)


@pytest.mark.parametrize("databases", ["postgresql"], indirect=True)
def test_so_is_one_that_read_the_clock_before_and_is_stored_after(gateway, api, shop, database_url):
    clock = api.write("testClockCreate", frozenTime=JANUARY)["id"]
    id = api.write("customerCreate", testClock=clock, input={})["id"]
    coupon = shop.coupon(percentOff=5)
    with (
        ThreadPoolExecutor(2) as threads,
        holding(database_url, "SELECT * FROM coupons FOR UPDATE"),
    ):
        creating = threads.submit(shop.subscribe, id, coupon=coupon)
        eventually(lambda: count_waiting(database_url))
        advancing = threads.submit(api.write, "testClockAdvance", id=clock, frozenTime=JULY)
        eventually(lambda: advancing.done() or count_waiting(database_url) > 1)
    assert creating.result() and advancing.result()
    check_renewed(gateway, shop, id)
