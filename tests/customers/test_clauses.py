import pytest

BILLING = {
    "subscriptionStatus:active": {"subscriptionStatus": ["ACTIVE"]},
    'taxId:"de 123 456 788"': {"taxId": "de 123 456 788"},
    "cardLast4:4242": {"cardLast4": "4242"},
}


@pytest.fixture
def ada(api, shop):
    api.create(name="Bob")
    fields = {
        "name": "Ada",
        "email": "ada@example.com",
        "businessName": "Zyxcorp Holdings",
        "address": {"city": "Köln", "postalCode": "50667"},
        "currency": "usd",
        "balance": 500,
        "tags": ["Key Account"],
        "marketingConsent": {"email": {"state": "SUBSCRIBED"}},
    }
    tax_ids = [{"type": "eu_vat", "value": "DE123456788"}]
    return api.write("customerCreate", input=fields, paymentMethod=shop.card(), taxIds=tax_ids)[
        "id"
    ]


def test_each_clause_and_its_negation(api, ada):
    for query in (
        "businessName:zyxcorp",
        "business_name~hold",
        "city:KÖLN",
        "postalCode:50667",
        "postalCode~066",
        "balance>0",
        "balance:500",
        "balance>=500",
        "-balance<=499",
        "currency:USD",
        "-currency:null",
        "-city:null",
        'tag:"key account"',
        "emailConsent:subscribed",
    ):
        assert api.names(query=query) == ["Ada"], query
        assert api.names(query=f"-({query})") == ["Bob"], query
    assert api.names(query="tag:key") == []


def test_billing_tests_need_their_scope(gateway, shop, ada):
    shop.subscribe(ada)
    allowed, refused = gateway.api("customers:read", "billing:read"), gateway.api("customers:read")
    for query, filter in BILLING.items():
        assert allowed.names(query=query) == allowed.names(filter=filter) == ["Ada"]
        for test in (
            {"query": query},
            {"query": f"bob OR -({query})"},
            {"filter": filter},
            {"filter": {"or": [{"not": filter}]}},
        ):
            for code, message in (
                refused.query_error("customers", "totalCount", **test),
                refused.query_error("customerGroups", "count", by="TYPE", **test),
            ):
                assert code == "FORBIDDEN"
                assert "billing:read" in message
    assert allowed.names(query="subscriptionStatus:null") == ["Bob"]
    for name, selection, arguments in (
        ("customers", "totalCount", {"query": "subscriptionStatus:null"}),
        ("customerGroups", "balances { currency }", {"by": "TYPE"}),
        ("invoiceGroups", "count", {"by": "STATUS"}),
    ):
        assert refused.query_error(name, selection, **arguments)[0] == "FORBIDDEN"


def test_a_wrong_clause_says_what_was_expected(api):
    for query, expected in {
        "balance>10.50": "minor units",
        "tag~vip": "an operator that tag takes",
        "tag:null": "quote the word null",
        "emailConsent:yes": "not_subscribed or pending",
    }.items():
        code, message = api.query_error("customers", "totalCount", query=query)
        assert code == "BAD_USER_INPUT"
        assert expected in message


def test_each_tag_in_all_counts_as_a_test(api):
    tags = [f"tag{n}" for n in range(250)]
    api.create(name="Ada", tags=tags[:100])
    assert api.names(filter={"tags": {"all": tags[:100]}}) == ["Ada"]
    assert api.names(filter={"tags": {"any": tags}}) == ["Ada"]
    too_many = {"tags": {"all": tags}}
    assert api.query_error("customers", "totalCount", filter=too_many)[0] == "LIMIT_EXCEEDED"
