import pytest


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url


def test_is_null_is_advised_only_for_a_field_that_has_it(api):
    for name, is_advised in (("type", False), ("tags", False), ("email", True), ("city", True)):
        _, message = api.query_error("customers", "totalCount", filter={name: None})
        assert f"`filter.{name}` is null" in message
        assert ("isNull" in message) == is_advised


def test_the_tax_type_vat_suggests_eu_vat(api):
    refused = api.attempt("taxIdCreate", input={"type": "vat", "value": "DE123456788"})
    assert "eu_vat" in refused["userErrors"][0]["message"]


def test_an_unknown_event_type_is_a_warning(api):
    api.update(api.create(), name="Ada")
    document = "query($types: [String!]) { events(types: $types) { totalCount } }"
    reply = api.post(document, {"types": ["customer.update"]}).json()
    assert reply["data"] == {"events": {"totalCount": 0}}
    assert reply["extensions"]["warnings"] == [
        {"message": "No event has the type `customer.update`. Did you mean `customer.updated`?"}
    ]
    known = api.post(document, {"types": ["customer.updated", "invoice.*"]}).json()
    assert "warnings" not in known["extensions"]


def test_text_that_is_no_url_is_not_blamed_on_a_password(api):
    document = 'mutation { webhookEndpointCreate(url: "not a url") { userErrors { message } } }'
    (error,) = api(document)["webhookEndpointCreate"]["userErrors"]
    assert "http" in error["message"]
    assert "password" not in error["message"]


@pytest.mark.parametrize(
    ("filter", "quoted"),
    [
        ({"currency": {"a": True, "b": None}}, '{"a": true, "b": null}'),
        ({"or": [{"name": {"equals": ["x"]}}]}, '["x"]'),
        ({"or": {"name": True}}, "true"),
        ({"nmae": {"equals": None}}, '{"nmae": {"equals": null}}'),
    ],
)
def test_a_wrong_variable_is_quoted_as_json(api, filter, quoted):
    code, message = api.query_error("customers", "totalCount", filter=filter)
    assert code == "BAD_USER_INPUT"
    assert quoted in message
