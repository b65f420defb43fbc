from contextlib import suppress

from gateway.billing.tax_ids.types import TYPES, normalize
from tests.support.clients import at_once


def test_a_value_is_normalized_and_checked(api):
    for type_, given, value, country in (
        ("eu_vat", "de 136 695 976", "DE136695976", "DE"),
        ("us_ein", "123456789", "12-3456789", "US"),
        ("gb_vat", "gb 980 7806 84", "GB980780684", "GB"),
    ):
        assert api.write("taxIdCreate", "value country", input={"type": type_, "value": given}) == {
            "value": value,
            "country": country,
        }
    assert api.refusal("taxIdCreate", input={"type": "eu_vat", "value": "DE136695977"}) == [
        "INVALID input.value"
    ]
    assert api.refusal("customerCreate", input={}, taxIds=[{"type": "vat", "value": "1"}]) == [
        "INVALID taxIds.0.type"
    ]


def test_every_type_has_a_working_check():
    assert len(TYPES) == 135
    for type_ in TYPES:
        with suppress(ValueError):
            assert normalize(type_, "123456789")


def test_five_at_most_even_in_a_race(api):
    id = api.create()
    outcomes = at_once(
        lambda n: api.attempt("taxIdCreate", customer=id, input={"type": "hk_br", "value": str(n)}),
        range(8),
    )
    assert [error["code"] for each in outcomes for error in each["userErrors"]] == ["TOO_MANY"] * 3


def test_attach_fail_and_delete_each_leave_an_event(api, shop):
    id, tax_id = api.create(), api.write("taxIdCreate", input={"type": "hk_br", "value": "1"})["id"]
    api.write("taxIdAttach", id=tax_id, customer=id)
    api.write("taxIdVerify", id=tax_id, status="UNVERIFIED")
    api.write("taxIdDelete", id=tax_id)
    assert shop.list(id, "taxIds", "id") == []
    assert [
        type_.removeprefix("customer.tax_id") for type_ in shop.list(id, "events", "type")[1:]
    ] == [".created", ".updated", ".updated", "_invalidated", ".deleted"]
