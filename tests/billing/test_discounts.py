import pytest

from tests.support.clients import at_once


@pytest.mark.parametrize(
    ("terms", "amount", "due"),
    [
        ({"percentOff": 50}, 101, 50),
        ({"percentOff": 33.3}, 500, 333),
        ({"amountOff": 700, "currency": "usd"}, 500, 0),
        ({"amountOff": 100, "currency": "eur"}, 500, 500),
        (
            {
                "amountOff": 1,
                "currency": "eur",
                "currencyOptions": [{"currency": "usd", "amountOff": 90}],
            },
            500,
            410,
        ),
        ({"percentOff": 50, "appliesToProducts": ["other"]}, 500, 500),
    ],
)
def test_what_a_coupon_takes_off(api, shop, terms, amount, due):
    assert shop.due(shop.draft(api.create(coupon=shop.coupon(**terms)), amount)) == due


def test_wrong_terms_are_all_named(api):
    assert api.refusal("couponCreate", input={"percentOff": 101, "duration": "REPEATING"}) == [
        "INVALID input.percentOff",
        "REQUIRED input.durationInMonths",
    ]
    assert api.refusal("couponCreate", input={"amountOff": 5}) == ["REQUIRED input.currency"]


def test_a_redemption_limit_holds_under_a_race(api, shop):
    coupon = shop.coupon(percentOff=10, maxRedemptions=3)
    api.write("promotionCodeCreate", coupon=coupon, input={"code": "Spring"})
    inputs = [{"coupon": coupon}, {"promotionCode": "SPRING"}] * 4
    outcomes = at_once(lambda given: api.attempt("customerCreate", input=given), inputs)
    assert sum(not outcome["userErrors"] for outcome in outcomes) == len(api.names()) == 3
    assert api.query("coupons", "nodes { timesRedeemed valid }")["nodes"] == [
        {"timesRedeemed": 3, "valid": False}
    ]


def test_a_code_keeps_to_its_customer_its_time_and_its_minimum(api, shop, clock):
    coupon, ada, other = shop.coupon(percentOff=10, duration="FOREVER"), api.create(), api.create()
    limits = {"minimumAmount": 1000, "minimumAmountCurrency": "usd"}
    given = {
        "code": "ADA",
        "customer": ada,
        "expiresAt": "2026-02-01T00:00:00Z",
        "restrictions": limits,
    }
    api.write("promotionCodeCreate", coupon=coupon, input=given)
    assert api.refusal("promotionCodeCreate", coupon=coupon, input={"code": "ada"}) == [
        "TAKEN input.code"
    ]
    assert api.refusal("customerUpdate", id=other, input={"promotionCode": "ada"}) == [
        "NOT_FOUND input.promotionCode"
    ]
    api.update(ada, promotionCode="ada")
    api.write("couponDelete", id=coupon)
    assert [shop.due(shop.draft(ada, amount)) for amount in (999, 1000)] == [999, 900]
    assert api.update(ada, "discount { id }", coupon=None) == {"discount": None}

    late = shop.coupon(percentOff=5, redeemBy="2026-02-01T00:00:00Z")
    clock.advance(days=1)
    assert api.refusal("customerUpdate", id=ada, input={"coupon": late}) == [
        "INVALID_STATE input.coupon"
    ]


def test_no_two_types_share_an_id(api):
    api.write("couponCreate", id="SUMMER", input={"percentOff": 5})
    assert api.refusal("customerCreate", id="SUMMER", input={}) == ["TAKEN id"]
    assert api.query("node", "__typename", id="SUMMER") == {"__typename": "Coupon"}


@pytest.mark.parametrize("holder", ["customer", "subscription"])
def test_a_draft_keeps_the_discount_of_its_period_after_that_runs_out(
    gateway, api, shop, clock, holder
):
    given = {
        holder: {"coupon": shop.coupon(percentOff=50, duration="REPEATING", durationInMonths=3)}
    }
    id = api.create(**given.get("customer", {}))
    shop.subscribe(id, **given.get("subscription", {}))
    clock.advance(days=95)
    gateway.run_tasks()
    drafts = shop.list(id, "invoices", "id")
    api.write(
        "invoiceUpdate",
        id=drafts[0],
        input={"lines": [{"description": "More", "unitAmount": 3000}]},
    )
    assert list(map(shop.due, drafts)) == [1500, 500, 500, 1000]


def test_and_after_its_subscription_is_canceled(api, shop):
    id = api.create()
    api.write("subscriptionCancel", id=shop.subscribe(id, coupon=shop.coupon(percentOff=50)))
    assert list(map(shop.due, shop.list(id, "invoices", "id"))) == [500]


@pytest.mark.parametrize("holder", ["customer", "subscription"])
@pytest.mark.parametrize(
    ("terms", "dues"),
    [
        ({"duration": "REPEATING", "durationInMonths": 3}, [1000, 1000, 500, 500, 500, 500]),
        ({"duration": "FOREVER"}, [1000, 1000, 500, 500, 500, 500]),
        ({"duration": "ONCE"}, [1000, 1000, 500, 1000, 1000, 1000]),
    ],
    ids=["repeating", "forever", "once"],
)
def test_periods_that_ended_before_a_discount_began_get_none(
    gateway, api, shop, clock, holder, terms, dues
):
    id = api.create()
    ids = {"customer": id, "subscription": shop.subscribe(id)}
    clock.advance(days=64)  # 5 April, in the third period
    api.write(
        f"{holder}Update", id=ids[holder], input={"coupon": shop.coupon(percentOff=50, **terms)}
    )
    clock.advance(days=87)  # 1 July, in the sixth
    gateway.run_tasks()
    assert list(map(shop.due, shop.list(id, "invoices", "id"))) == dues


FIRST = {"promotionCode": "FIRST"}
NOT_THE_FIRST = ["INVALID_STATE input.promotionCode"]


@pytest.fixture
def first_purchase_codes(api, shop):
    for code in ("FIRST", "WELCOME"):
        given = {"code": code, "restrictions": {"firstTimeTransaction": True}}
        api.write("promotionCodeCreate", coupon=shop.coupon(percentOff=50), input=given)


@pytest.mark.usefixtures("first_purchase_codes")
@pytest.mark.parametrize("outcome", [None, "PAYMENT_FAILED", "UNCOLLECTIBLE", "PAID"])
def test_a_first_purchase_code_is_refused_after_any_finalized_invoice(api, shop, outcome):
    id = api.create(**FIRST)
    invoice = shop.draft(id)
    assert shop.due(invoice) == 500
    if outcome:
        api.write("invoiceMark", id=invoice, outcome=outcome)
    assert api.refusal("customerUpdate", id=id, input=FIRST) == NOT_THE_FIRST
    assert api.query("promotionCodes", "nodes { timesRedeemed }", code="FIRST")["nodes"] == [
        {"timesRedeemed": 1}
    ]


@pytest.mark.usefixtures("first_purchase_codes")
def test_but_a_draft_or_a_void_invoice_is_no_purchase(api, shop):
    id = api.create()
    voided, draft = shop.draft(id), shop.draft(id)
    shop.due(voided)
    api.write("invoiceMark", id=voided, outcome="VOID")
    api.update(id, **FIRST)
    assert shop.due(draft) == 500


@pytest.mark.usefixtures("first_purchase_codes")
@pytest.mark.parametrize("code", ["FIRST", "WELCOME"])
def test_a_customer_holds_one_first_purchase_discount_at_a_time(api, shop, code):
    again = {"promotionCode": code}
    another = again | {"items": [{"description": "Plan", "unitAmount": 1000}]}
    holder, subscriber = api.create(**FIRST), api.create()
    shop.subscribe(subscriber, **FIRST)
    assert api.refusal("subscriptionCreate", customer=holder, input=another) == NOT_THE_FIRST
    assert api.refusal("subscriptionCreate", customer=subscriber, input=another) == NOT_THE_FIRST
    assert api.refusal("customerUpdate", id=subscriber, input=again) == NOT_THE_FIRST
