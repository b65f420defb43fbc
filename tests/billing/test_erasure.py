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
    assert len(tables_with_marker(database_url)) >= 9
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
