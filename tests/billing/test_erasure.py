import pytest

from tests.support.databases import sql
from tests.support.markers import MARKER, files_with_marker, marked, tables_with_marker

PERSON = marked("CustomerInput", promotionCode=None)


def plant(api):
    """A customer with the marker in everything that it can own. Returns it and one draft."""
    id = api.write("customerCreate", input=PERSON)["id"]
    method = marked(
        "PaymentMethodInput", type="card", brand="visa", last4="4242", expMonth=1, expYear=2030
    )
    for _ in range(2):
        card = api.write("paymentMethodCreate", input=method)["id"]
        api.write("paymentMethodAttach", id=card, customer=id)
    api.write("paymentMethodDetach", id=card)
    tax_id = api.write("taxIdCreate", input=marked("TaxIdInput", type="hk_br"))["id"]
    api.write("taxIdVerify", id=tax_id, status="VERIFIED", verifiedName=MARKER)
    api.write("taxIdAttach", id=tax_id, customer=id)
    api.write("addressCreate", customer=id, input=marked("SavedAddressInput"))
    notes = {"description": MARKER, "metadata": {"k": MARKER}}
    api.write("balanceAdjust", customer=id, amount=-5, currency="usd", **notes)
    coupon = api.write("couponCreate", input={"percentOff": 5})["id"]
    code = marked("PromotionCodeInput", code=MARKER, customer=id, restrictions=None)
    api.write("promotionCodeCreate", coupon=coupon, input=code)
    api.write(
        "subscriptionCreate",
        customer=id,
        input=marked("SubscriptionInput", unitAmount=1, promotionCode=MARKER),
    )
    return id, api.write("invoiceCreate", customer=id, input=marked("InvoiceInput", unitAmount=9))[
        "id"
    ]


def test_erasure_reaches_all_that_a_customer_owns(api, database_url):
    id, _ = plant(api)
    assert len(tables_with_marker(database_url)) >= 12
    api.write("customerErase", id=id)
    assert tables_with_marker(database_url) == files_with_marker(database_url) == []
    assert sql(database_url, "SELECT amount FROM balance_transactions") == [(-5,)]


def test_a_finalized_invoice_alone_keeps_what_it_froze_and_can_be_settled(api, database_url):
    id, invoice = plant(api)
    api.write("invoiceFinalize", id=invoice)
    api.write("customerErase", id=id)
    assert api.write(
        "invoiceMark", "metadata customerDetails { name }", id=invoice, outcome="VOID"
    ) == {
        "metadata": {},
        "customerDetails": {"name": PERSON["name"]},
    }
    assert tables_with_marker(database_url) == ["invoices"]


@pytest.mark.parametrize(
    "leftover",
    [
        f"UPDATE customers SET name = '{MARKER}' WHERE id = $1",
        f"UPDATE payment_methods SET customer_id = $1, payment_session_id = '{MARKER}'",
        f"UPDATE balance_transactions SET description = '{MARKER}' WHERE customer_id = $1",
        f"""UPDATE events SET data = '{{"name": "{MARKER}"}}'
          WHERE customer_id = $1 AND type = 'customer.created'""",
    ],
    ids=lambda statement: statement.split()[1],
)
def test_erasing_again_sweeps_again_with_an_event_only_if_it_finds_something(
    api, shop, clock, database_url, leftover
):
    def count_erasures():
        return api.query("events", "totalCount", types=["customer.erased"])["totalCount"]

    id = api.create(balance=-5)
    shop.card()
    erased = api.write("customerErase", "erasedAt", id=id)
    clock.advance(days=1)
    api.write("customerErase", id=id)
    assert count_erasures() == 1
    sql(database_url, leftover, id)
    assert tables_with_marker(database_url)
    for _ in range(2):
        assert api.write("customerErase", "erasedAt", id=id) == erased
        assert tables_with_marker(database_url) == files_with_marker(database_url) == []
        assert count_erasures() == 2


def test_a_voided_draft_is_removed_like_any_other(api, shop, database_url):
    id = api.create(name=MARKER)
    shop.subscribe(id, items=[{"description": MARKER, "unitAmount": 1000}])
    api.write("invoiceMark", id=shop.list(id, "invoices", "id")[0], outcome="VOID")
    api.write("customerErase", id=id)
    assert sql(database_url, "SELECT id FROM invoices") == []
    assert tables_with_marker(database_url) == []
