def test_by_email_gives_one_customer_or_says_that_there_are_several(gateway, api):
    id = api.create(email="Ada@Example.com")
    api.create(name="No email")
    gateway.api(live=True).create(email="ada@example.com")
    for nobody in ("", " ", "mailto:", "bob@example.com"):
        assert api.query("customerByEmail", "id", email=nobody) is None
    twin = api.create(email="ada@example.com")
    (error,) = api.post('{ customerByEmail(email: "ada@example.com") { id } }').json()["errors"]
    assert error["message"].startswith("Several customers have this email")
    assert error["extensions"]["reason"] == "AMBIGUOUS"
    api.write("customerDelete", id=twin)
    assert api.query("customerByEmail", "id", email="ADA@example.COM") == {"id": id}


def test_a_null_email_lists_everyone_but_looks_up_nobody(api):
    api.create(name="Stranger")
    assert api.names(email=None) == ["Stranger"]
    assert api.query_error("customerByEmail", "id", email=None)[0] == "BAD_USER_INPUT"


def test_billing_objects_are_found_in_their_mode_and_with_their_scope(gateway, api, shop):
    customer = api.create(invoicePrefix="ACME")
    invoice = shop.draft(customer)
    shop.due(invoice)
    live, plain = gateway.api(live=True), gateway.api("customers:read")
    for name, argument, value in (
        ("invoice", "id", invoice),
        ("invoiceByNumber", "number", "ACME-0001"),
        ("subscription", "id", shop.subscribe(customer)),
        ("coupon", "id", shop.coupon(percentOff=5)),
        ("paymentMethod", "id", shop.card()),
    ):
        key = {argument: value}
        assert api.query(name, argument, **key) == key
        assert api.query(name, "id", **{argument: customer}) is None
        assert live.query(name, "id", **key) is None
        assert plain.query_error(name, "id", **key)[0] == "FORBIDDEN"
