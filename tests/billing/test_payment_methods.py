from gateway.customers.samples import seed

DEFAULTS = """defaultSource { id } invoiceSettings { defaultPaymentMethod { id } }
  tax { location { source } }"""


def test_a_default_must_be_the_customers_own_and_detaching_clears_it(api, shop):
    card = shop.card(billingDetails={"address": {"country": "DE"}})
    default = {"invoiceSettings": {"defaultPaymentMethod": card}}
    assert api.refusal("customerCreate", input=default) == [
        "INVALID input.invoiceSettings.defaultPaymentMethod"
    ]
    assert api.refusal("customerCreate", paymentMethod=card, input={"email": "x"}) == [
        "INVALID input.email"
    ]
    id = api.write("customerCreate", paymentMethod=card, input=default | {"defaultSource": card})[
        "id"
    ]
    assert api.customer(id, DEFAULTS) == {
        "defaultSource": {"id": card},
        "invoiceSettings": {"defaultPaymentMethod": {"id": card}},
        "tax": {"location": {"source": "PAYMENT_METHOD"}},
    }
    assert api.refusal("paymentMethodAttach", id=card, customer=api.create()) == [
        "INVALID_STATE id"
    ]
    api.write("paymentMethodDetach", id=card)
    assert api.customer(id, DEFAULTS) == {
        "defaultSource": None,
        "invoiceSettings": {"defaultPaymentMethod": None},
        "tax": {"location": None},
    }
    assert api.refusal("paymentMethodAttach", id=card, customer=id) == ["INVALID_STATE id"]


def test_source_attaches_and_the_old_default_stays_attached(api, shop):
    old, new = shop.card(), shop.card(type="creditCard", reusable=False, amount=5, currency="usd")
    id = api.create(source=old)
    assert api.update(id, "defaultSource { id }", source=new) == {"defaultSource": {"id": new}}
    assert shop.list(id, "paymentMethods", "id") == [old, new]


def test_a_card_number_is_refused_in_any_field_and_never_repeated(api):
    number = "4242 4242 4242 4242"
    for given, path in (
        ({"billingDetails": {"name": f"Ada {number} 12/30"}}, "billingDetails.name"),
        ({"metadata": {number.replace(" ", ""): "v"}}, "metadata"),
        ({"bankAccount": {"last4": number.replace(" ", "-")}}, "bankAccount.last4"),
    ):
        assert api.refusal("paymentMethodCreate", input={"type": "sepa_debit"} | given) == [
            f"INVALID input.{path}"
        ]


def test_billing_needs_its_own_scopes(gateway, api, shop):
    card = shop.card()
    id, staff = api.create(source=card), gateway.api("customers:read", "customers:write")
    assert staff.query_error("customer", "defaultSource { id }", id=id)[0] == "FORBIDDEN"
    assert (
        staff.error('mutation { customerCreate(input: {}, paymentMethod: "x") { __typename } }')[0]
        == "FORBIDDEN"
    )
    assert staff.query("node", "id", id=card) is None
    assert staff.query("events", "nodes { type }")["nodes"] == [{"type": "customer.created"}]


def test_an_account_page_takes_five_statements_for_any_number_of_customers(gateway, api):
    gateway.run(seed, gateway.backend)
    selection = """nodes { invoiceSettings { defaultPaymentMethod { type } }
      taxIds { nodes { value } } subscriptions { nodes { status } }
      invoices(first: 5) { nodes { number } } }"""
    for size in (1, 100):
        with gateway.statements() as seen:
            api.query("customers", selection, first=size)
        assert len(seen) == 5
