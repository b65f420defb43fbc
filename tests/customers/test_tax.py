TAX = "tax { automaticTax location { country state source } }"
TOKYO = {"name": "Ken", "address": {"country": "jp"}}


def test_the_shipping_address_comes_before_the_billing_address(api):
    id = api.create(address={"country": "US", "state": "CA"}, shipping=TOKYO)
    assert api.customer(id, TAX)["tax"] == {
        "automaticTax": "NOT_COLLECTING",
        "location": {"country": "JP", "state": None, "source": "SHIPPING_DESTINATION"},
    }
    assert api.update(id, TAX, shipping=None)["tax"]["location"] == {
        "country": "US",
        "state": "CA",
        "source": "BILLING_ADDRESS",
    }


def test_an_address_with_no_country_code_does_not_fall_through(api):
    shipping = {"name": "Ken", "address": {"country": "Japan"}}
    id = api.create(address={"country": "US"}, shipping=shipping, tax={"ipAddress": "192.0.2.1"})
    assert api.customer(id, TAX)["tax"] == {
        "automaticTax": "UNRECOGNIZED_LOCATION",
        "location": None,
    }


def test_immediately_refuses_an_unknown_location(api):
    now = {"tax": {"validateLocation": "IMMEDIATELY"}}
    for given in ({}, {"address": {"country": "ZZ"}}):
        assert api.refusal("customerCreate", input=given | now) == ["INVALID input.address.country"]
    assert api.create(address={"country": "NA"}, **now)


def test_auto_refuses_only_losing_a_location_and_deferred_never(api):
    id = api.create(address={"country": "DE"})
    for tax in ({}, {"tax": {"validateLocation": "AUTO"}}, {"tax": None}):
        assert api.refusal("customerUpdate", id=id, input={"address": None} | tax) == [
            "INVALID input.address.country"
        ]
    lost = api.update(id, TAX, address=None, tax={"validateLocation": "DEFERRED"})
    assert lost["tax"]["location"] is None
    assert api.update(id, "name", name="Still fine") == {"name": "Still fine"}
