import re

import pytest

from gateway.billing.invoices import numbers
from tests.support.clients import at_once

ADDRESS = "line1 line2 city state postalCode country"
NO_ADDRESS = dict.fromkeys(ADDRESS.split())


def test_a_blank_customer_has_stripes_defaults(api):
    customer = api.write(
        "customerCreate",
        """id invoicePrefix livemode created updated version name email enabled type balance
        currency delinquent metadata externalIds preferredLocales nextInvoiceSequence taxExempt
        address { city } shipping { name } deleted deletedAt restorableUntil requestToBeForgotten
        invoiceSettings { customFields { name } footer renderingOptions { template } }
        tax { automaticTax ipAddress location { country } provider } customerAccount
        cashBalance { available { amount } settings { reconciliationMode usingMerchantDefault } }
        """,
        input={},
    )
    assert re.fullmatch(r"cus_[0-9A-Za-z]{14}", customer.pop("id"))
    assert re.fullmatch(r"[0-9A-F]{8}", customer.pop("invoicePrefix"))
    assert {name: value for name, value in customer.items() if value is not None} == {
        "livemode": False,
        "created": "2026-01-31T09:00:00Z",
        "updated": "2026-01-31T09:00:00Z",
        "version": 1,
        "enabled": True,
        "balance": 0,
        "delinquent": False,
        "metadata": {},
        "externalIds": {},
        "preferredLocales": [],
        "nextInvoiceSequence": 1,
        "taxExempt": "NONE",
        "deleted": False,
        "requestToBeForgotten": False,
        "invoiceSettings": {"customFields": [], "footer": None, "renderingOptions": None},
        "tax": {
            "automaticTax": "UNRECOGNIZED_LOCATION",
            "ipAddress": None,
            "location": None,
            "provider": None,
        },
        "cashBalance": {
            "available": [],
            "settings": {"reconciliationMode": "AUTOMATIC", "usingMerchantDefault": True},
        },
    }


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ({"name": "N", "businessName": "B", "individualName": "I"}, "N"),
        ({"businessName": "B", "individualName": "I"}, "B"),
        ({"name": "", "individualName": "I"}, "I"),
    ],
)
def test_the_name_falls_back_on_create_only(api, given, name):
    id = api.create(**given)
    assert api.customer(id, "name") == {"name": name}
    assert api.update(id, "name", name=None) == {"name": None}


def test_values_are_stored_in_their_normal_form(api):
    id = api.create(
        email="  Élodie@Example.test ",
        currency="EUR",
        preferredLocales=["en_US", "ZH-hant-tw", "de"],
        balance=2147483648,
    )
    assert api.customer(id, "email currency preferredLocales balance") == {
        "email": "Élodie@Example.test",
        "currency": "eur",
        "preferredLocales": ["en-US", "zh-Hant-TW", "de"],
        "balance": 2147483648,
    }


def test_every_fault_is_reported_at_once_and_nothing_is_written(api):
    faults = api.refusal(
        "customerCreate",
        id="pm_mine",
        input={
            "name": "n" * 300,
            "email": "no at sign",
            "phone": "a\0b",
            "enabled": None,
            "address": {"city": "c" * 5001},
            "shipping": {"phone": "1"},
            "preferredLocales": ["en", "not a locale", ""],
            "metadata": {"snake_key": "v" * 501, "a[b]": "v", "k" * 41: "v"},
            "currency": "dollars",
            "invoicePrefix": "ab",
            "nextInvoiceSequence": 0,
            "invoiceSettings": {"customFields": [{"name": "", "value": "v" * 141}]},
            "tax": {"ipAddress": "999.1.1.1"},
        },
    )
    assert sorted(faults) == [
        "INVALID id",
        "INVALID input.currency",
        "INVALID input.email",
        "INVALID input.invoicePrefix",
        "INVALID input.metadata.a[b]",
        "INVALID input.nextInvoiceSequence",
        "INVALID input.phone",
        "INVALID input.preferredLocales.1",
        "INVALID input.tax.ipAddress",
        "REQUIRED input.enabled",
        "REQUIRED input.invoiceSettings.customFields.0.name",
        "REQUIRED input.preferredLocales.2",
        "REQUIRED input.shipping.address",
        "REQUIRED input.shipping.name",
        "TOO_LONG input.address.city",
        "TOO_LONG input.invoiceSettings.customFields.0.value",
        "TOO_LONG input.metadata." + "k" * 41,
        "TOO_LONG input.metadata.snake_key",
        "TOO_LONG input.name",
    ]
    assert api.names() == []


def test_limits_count_characters_and_apply_to_the_merged_result(api):
    id = api.create(name="😀" * 256, metadata={f"k{n}": "v" for n in range(50)})
    assert api.refusal("customerUpdate", id=id, input={"metadata": {"more": "v"}}) == [
        "TOO_MANY input.metadata"
    ]
    assert len(api.update(id, "metadata", metadata={"more": "v", "k0": None})["metadata"]) == 50
    five = {"invoiceSettings": {"customFields": [{"name": "n", "value": "v"}] * 5}}
    assert api.refusal("customerUpdate", id=id, input=five) == [
        "TOO_MANY input.invoiceSettings.customFields"
    ]


def test_nul_is_the_same_error_wherever_it_is_sent(api):
    for given in ({"externalIds": {"a": "\0"}}, {"metadata": {"\0": "v"}}, {"email": "a\0@b.c"}):
        (fault,) = api.refusal("customerCreate", input=given)
        assert fault.startswith("INVALID input.")
    refused = ("BAD_USER_INPUT", "Text cannot contain the NUL character (U+0000).")
    assert api.query_error("customers", "totalCount", email="a\0") == refused
    assert api.query_error("customer", "id", id="\0") == refused
    assert api.query_error("nodes", "id", ids=["a", "b\0"]) == refused
    assert api.query_error("customerByExternalId", "id", system="\0", value="v") == refused


def test_omitted_is_kept_and_null_clears(api):
    id = api.create(phone="1", address={"city": "Leeds", "line1": "9 Mill Lane"})
    assert api.update(id, "phone", name="A") == {"phone": "1"}
    assert api.update(id, "phone", phone=None) == {"phone": None}
    api.update(id, address={"city": "York"})
    assert api.customer(id, f"address {{ {ADDRESS} }}") == {
        "address": NO_ADDRESS | {"city": "York", "line1": "9 Mill Lane"}
    }


@pytest.mark.parametrize(
    "name", ["balance", "enabled", "requestToBeForgotten", "nextInvoiceSequence"]
)
def test_a_harmful_null_is_refused(api, name):
    assert api.refusal("customerUpdate", id=api.create(), input={name: None}) == [
        f"REQUIRED input.{name}"
    ]


def test_an_update_that_changes_nothing_leaves_version_and_time(api, clock):
    id = api.create(name="A", metadata={"k": "v"})
    clock.advance(hours=1)
    same = api.update(id, "version updated", name="A", metadata={"k": "v", "absent": None})
    assert same == {"version": 1, "updated": "2026-01-31T09:00:00Z"}
    changed = api.update(id, "version updated", name="B")
    assert changed == {"version": 2, "updated": "2026-01-31T10:00:00Z"}


def test_only_one_of_several_writers_at_one_version_wins(api):
    id = api.create()
    outcomes = at_once(
        lambda n: api.attempt("customerUpdate", id=id, input={"name": str(n)}, expectedVersion=1),
        range(6),
    )
    codes = [error["code"] for outcome in outcomes for error in outcome["userErrors"]]
    assert codes == ["VERSION_CONFLICT"] * 5


def test_parallel_updates_through_two_gateways_lose_nothing(start):
    apis = [start().api(), start().api()]
    id = apis[0].create()
    at_once(lambda n: apis[n % 2].update(id, metadata={f"k{n}": "v"}), range(10))
    assert apis[0].customer(id, "version metadata") == {
        "version": 11,
        "metadata": {f"k{n}": "v" for n in range(10)},
    }


def test_each_rename_in_one_request_shows_its_own_name(api):
    data = api(
        """mutation($id: ID!) {
          a: customerUpdate(id: $id, input: {name: "A"}) { customer { name } }
          b: customerUpdate(id: $id, input: {name: "B"}) { customer { name } }
        }""",
        id=api.create(),
    )
    assert data == {"a": {"customer": {"name": "A"}}, "b": {"customer": {"name": "B"}}}


def test_a_callers_id_is_checked_and_taken_once(api):
    outcomes = at_once(lambda _: api.attempt("customerCreate", id="u-1", input={}), range(6))
    assert [outcome["customer"] for outcome in outcomes].count({"id": "u-1"}) == 1
    assert api.refusal("customerCreate", id="u-1", input={}) == ["TAKEN id"]
    assert api.refusal("customerCreate", id="a b", input={}) == ["INVALID id"]
    assert api.refusal("customerCreate", id="", input={}) == ["INVALID id"]
    assert api.refusal("customerCreate", id="x" * 41, input={}) == ["TOO_LONG id"]
    assert api.query("node", "__typename", id="u-1") == {"__typename": "Customer"}


def test_prefixes_and_external_ids_are_unique_until_given_up(api):
    claims = {"invoicePrefix": "ACME", "externalIds": {"my_shop": "7"}}
    first = api.create(**claims)
    assert api.refusal("customerCreate", input=claims) == [
        "TAKEN input.invoicePrefix",
        "TAKEN input.externalIds.my_shop",
    ]
    api.update(first, invoicePrefix=None, externalIds={"my_shop": "8"})
    second = api.create(**claims)
    for value, id in (("7", second), ("8", first)):
        assert api.query("customerByExternalId", "id", system="my_shop", value=value) == {"id": id}
    assert api.query("customerByExternalId", "id", system="other", value="7") is None


def test_a_generated_prefix_that_collides_is_drawn_again(api, monkeypatch):
    api.create(invoicePrefix="AAAAAAAA")
    monkeypatch.setattr(numbers, "random_prefix", iter(["AAAAAAAA", "BBBBBBBB"]).__next__)
    assert api.write("customerCreate", "invoicePrefix", input={}) == {"invoicePrefix": "BBBBBBBB"}


def test_a_balance_sets_the_currency_and_then_holds_it(start):
    api = start(default_currency="CHF").api()
    id = api.create(balance=-400)
    assert api.customer(id, "currency") == {"currency": "chf"}
    for currency in ("eur", None):
        assert api.refusal("customerUpdate", id=id, input={"currency": currency}) == [
            "INVALID_STATE input.currency"
        ]
    assert api.update(id, "currency", balance=0, currency="eur") == {"currency": "eur"}


def test_an_unknown_customer_is_not_found(api):
    assert api.refusal("customerUpdate", id="cus_none", input={}) == ["NOT_FOUND id"]
    assert api.refusal("customerDelete", id="cus_none") == ["NOT_FOUND id"]
    assert api.refusal("customerRestore", id="cus_none") == ["NOT_FOUND id"]
