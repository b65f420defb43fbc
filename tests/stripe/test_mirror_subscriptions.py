"""Stripe's subscriptions, coupons and discounts, by each route."""

from datetime import UTC, datetime

import pytest

from gateway.clock import rfc3339

pytest_plugins = ["tests.stripe.mirroring"]

TAKE_OVER = {"managedBy": "GATEWAY"}
DISCOUNT = "discount { id }"


@pytest.fixture
def ada(mirrored):
    return mirrored.customers.create(name="Ada")


def period_end(subscription):
    return subscription["items"]["data"][0]["current_period_end"]


def shown(second):
    return rfc3339(datetime.fromtimestamp(second, UTC))


@pytest.mark.parametrize("days_until_taken_over", [0, 40])
def test_a_portal_cancellation_ends_it(mirror, mirrored, ada, days_until_taken_over):
    subscription = mirrored.subscriptions.create(ada)
    mirror.follow()
    assert mirror.upcoming(ada) == 1000
    mirrored.subscriptions.update(subscription, cancel_at=period_end(subscription))
    mirror.follow()
    end = shown(period_end(subscription))
    assert mirror.read(subscription, "cancelAt cancelAtPeriodEnd") == [end, False]
    assert mirror.upcoming(ada) is None

    mirror.clock.advance(days=days_until_taken_over)
    mirror.api.write("subscriptionUpdate", id=subscription["id"], input=TAKE_OVER)
    mirror.clock.advance(days=40)
    mirror.gateway.run_tasks()
    assert mirror.read(subscription, "status endedAt") == ["CANCELED", end]
    assert mirror.shop.list(ada["id"], "invoices", "id") == []


def test_a_package_price_counts_packages(mirror, mirrored):
    expected = []
    for rounding, total in (("up", 3000), ("down", 2000)):
        price = mirrored.prices.create(transform_quantity={"divide_by": 100, "round": rounding})
        customer = mirrored.customers.create()
        mirrored.subscriptions.create(customer, {"price": price, "quantity": 250})
        expected.append((customer, total))
    mirror.follow()
    assert [(each, mirror.upcoming(each)) for each, _ in expected] == expected


def test_an_amount_that_cannot_be_worked_out_is_withheld(mirror, mirrored, ada):
    prices = mirrored.prices.create(50_000, "year"), mirrored.prices.create(1000)
    mixed = mirrored.subscriptions.create(ada, *prices)
    grace = mirrored.customers.create()
    paused = mirrored.subscriptions.create(grace, pause_collection={"behavior": "void"})
    mirror.follow()
    assert [mirror.upcoming(ada), mirror.upcoming(grace)] == [None, None]
    monthly_end = shown(mixed["items"]["data"][1]["current_period_end"])
    assert mirror.read(mixed, "currentPeriodEnd") == monthly_end
    for each in (mixed, paused):
        refusal = mirror.api.refusal("subscriptionUpdate", id=each["id"], input=TAKE_OVER)
        assert refusal == ["INVALID_STATE input.managedBy"]

    items = [{"description": "Plan", "unitAmount": 700}]
    mirror.api.write("subscriptionUpdate", id=mixed["id"], input=TAKE_OVER | {"items": items})
    mirrored.subscriptions.update(paused, pause_collection=None)
    mirror.follow()
    assert [mirror.upcoming(ada), mirror.upcoming(grace)] == [700, 1000]


def test_a_part_of_the_items_never_replaces_the_whole(mirror, mirrored, ada, mirror_by):
    subscription = mirrored.subscriptions.create(ada, *map(mirrored.prices.create, [100] * 12))
    mirror_by("sync").follow()
    for description in ("One", "Two"):
        mirrored.subscriptions.update(subscription, description=description)
        mirror.follow()
        assert mirror.read(subscription, "description items { quantity }") == [
            description,
            [1] * 12,
        ]
    assert mirror.upcoming(ada) == (1200 if mirror.has_key else None)


def test_a_coupons_products_and_currencies_count(mirror, mirrored, ada, mirror_by):
    half = mirrored.coupons.create(percent_off=50, applies_to={"products": ["prod_other"]})
    fixed = mirrored.coupons.create(amount_off=100, currency_options={"eur": {"amount_off": 90}})
    mirrored.discounts.apply(mirrored.subscriptions.create(ada), half)
    grace = mirrored.customers.create()
    in_euros = mirrored.subscriptions.create(grace, mirrored.prices.create(currency="eur"))
    mirrored.discounts.apply(in_euros, fixed)
    mirror.follow()
    if not mirror.has_key:
        assert mirror.upcoming(grace) is None
        mirror_by("sync").follow()
    assert [mirror.upcoming(ada), mirror.upcoming(grace)] == [1000, 910]
    for coupon in (half, fixed):
        mirrored.coupons.update(coupon, name="Renamed")
    mirror.follow()
    assert mirror.read(half, "name appliesToProducts") == ["Renamed", ["prod_other"]]
    assert [mirror.upcoming(ada), mirror.upcoming(grace)] == [1000, 910]


def test_a_codes_minimum_counts_only_as_stripe_redeems_it(mirror, mirrored, ada):
    minimum = {"minimum_amount": 5000, "minimum_amount_currency": "usd"}
    code = mirrored.promotion_codes.create(mirrored.coupons.create(), restrictions=minimum)
    subscription = mirrored.subscriptions.create(ada, mirrored.prices.create(5000))
    mirrored.discounts.apply(subscription, promotion_code=code)
    mirrored.subscriptions.update(subscription, items=[mirrored.prices.create(1000)])
    mirror.follow()
    assert mirror.upcoming(ada) == 900


@pytest.mark.parametrize("same_start", [False, True], ids=["later", "on a test clock"])
def test_late_events_of_an_earlier_discount_leave_the_later(mirror, mirrored, ada, same_start):
    coupon = mirrored.coupons.create()
    mirror.follow()
    first = mirrored.discounts.apply(ada, coupon, id="di_z")
    late = mirrored.webhooks.take()
    mirror.clock.advance(minutes=1)
    start = first["start"] if same_start else mirrored.now()
    second = mirrored.discounts.apply(ada, coupon, id="di_a", start=start)
    late += mirrored.webhooks.take("*.deleted")
    mirror.follow()
    mirror.deliver(late)
    assert mirror.read(ada, DISCOUNT) == second["id"]


def test_two_discounts_give_one_result_and_no_amount(mirror, mirrored, ada):
    subscription, began = mirrored.subscriptions.create(ada), mirrored.now()
    kept = mirrored.discounts.apply(subscription, mirrored.coupons.create(), id="di_z")
    mirror.clock.advance(seconds=5)
    other = mirrored.discounts.apply(
        subscription, mirrored.coupons.create(percent_off=50), id="di_a", start=began
    )
    events = mirrored.webhooks.take()
    mirror.follow(events)
    before = mirror.read(subscription, DISCOUNT), mirror.event_count()
    for _ in range(2):
        mirror.follow(events)
        assert (mirror.read(subscription, DISCOUNT), mirror.event_count()) == before
    assert mirror.upcoming(ada) is None

    mirrored.discounts.remove(other)
    mirror.follow()
    # No event describes the first one again, so only a key brings it back.
    expected = [kept["id"], 900] if mirror.has_key else [None, None]
    assert [mirror.read(subscription, DISCOUNT), mirror.upcoming(ada)] == expected


def test_the_amount_waits_for_a_discount_that_is_only_named(mirror_by, mirrored, ada):
    mirror, subscription = mirror_by("events"), mirrored.subscriptions.create(ada)
    mirrored.discounts.apply(subscription, mirrored.coupons.create())
    coupons, discounts = mirrored.webhooks.take("coupon.*"), mirrored.webhooks.take("*.discount.*")
    for events in (None, discounts):
        mirror.follow(events)
        assert mirror.upcoming(ada) is None
        refusal = mirror.api.refusal("subscriptionUpdate", id=subscription["id"], input=TAKE_OVER)
        assert refusal == ["INVALID_STATE input.managedBy"]
    mirror.follow(coupons)
    assert mirror.upcoming(ada) == 900


def test_a_coupon_may_have_any_id(mirror, mirrored, ada):
    names = ("promo_summer", "in_house", "cus_friends")
    coupons = [mirrored.coupons.create(id=id) for id in names]
    mirrored.discounts.apply(mirrored.subscriptions.create(ada), coupons[0])
    mirror.follow()
    assert [mirror.read(each, "percentOff") for each in coupons] == [10] * 3
    assert mirror.upcoming(ada) == 900


def test_old_discounts_keep_their_terms_when_a_coupons_id_is_used_again(
    mirror, mirrored, ada, mirror_by
):
    old = mirrored.coupons.create(id="SALE", applies_to={"products": ["prod_old"]})
    early = mirrored.subscriptions.create(ada, mirrored.prices.create(product="prod_old"))
    mirrored.discounts.apply(early, old)
    mirror_by("sync").follow()
    mirrored.coupons.delete(old)
    mirror.clock.advance(minutes=1)
    new, grace = mirrored.coupons.create(id="SALE", percent_off=50), mirrored.customers.create()
    mirrored.discounts.apply(mirrored.subscriptions.create(grace), new)
    mirrored.subscriptions.update(early, description="Read again")
    for _ in range(2):
        mirror.follow()
        assert mirror.read(new, "percentOff deleted") == [50, False]
        assert [mirror.upcoming(ada), mirror.upcoming(grace)] == [900, 500]
