"""Tags, consent and saved addresses in files."""

import json

import pytest

from tests.support.clients import running_gateway

CONSENT = "{ state changedAt source }"
KEPT = f"tags marketingConsent {{ email {CONSENT} sms {CONSENT} }}"
ADDRESSES = "addresses { nodes { id created label name phone address { city } } }"


@pytest.fixture
def ada(api):
    consent = {
        "email": {"state": "UNSUBSCRIBED", "source": "=link"},
        "sms": {"state": "PENDING", "changedAt": "2025-03-04T05:06:07.123456Z"},
    }
    id = api.create(email="ada@example.com", tags=["a, b", '"Ü"', "=1"], marketingConsent=consent)
    home = {"label": "Home", "name": "Ada", "phone": "555", "address": {"city": "Bonn"}}
    api.write("addressCreate", customer=id, input=home)
    return id


@pytest.mark.parametrize("ending", ["jsonl", "csv", "xlsx"])
def test_an_export_comes_back_the_same(api, command, run_command, sqlite_url, clock, ada, ending):
    reset = api.create(email="a@example.com", marketingConsent={"email": {"state": "SUBSCRIBED"}})
    api.update(reset, email="b@example.com")
    ids, name = [ada, reset, api.create(name="Plain")], f"all.{ending}"
    selection = f"... on Customer {{ {KEPT} {ADDRESSES if ending == 'jsonl' else ''} }}"
    expected, newest = api.query("nodes", selection, ids=ids), api.query("events", "nodes { id }")

    assert command("export", name).code == command("import", name).code == 0
    assert api.query("events", "nodes { id }") == newest
    assert run_command("import", name, url=sqlite_url).code == 0
    with running_gateway(sqlite_url, clock) as other:
        assert other.api().query("nodes", selection, ids=ids) == expected


def test_an_access_request_has_them_and_an_erasure_keeps_them_out(
    api, shop, command, tmp_path, ada
):
    assert command("export", "ada.jsonl", "--customer", ada).code == 0
    lines = map(json.loads, (tmp_path / "ada.jsonl").read_text().splitlines())
    found = {each["object"]: each for each in lines}
    assert found["customer"]["tags"] == ["a, b", '"Ü"', "=1"]
    assert found["customer"]["marketing_consent"]["email"]["state"] == "unsubscribed"
    assert found["saved_address"]["address"]["city"] == "Bonn"
    api.write("customerErase", id=ada)
    assert command("import", "ada.jsonl").code == 0
    assert shop.list(ada, "addresses", "id") == []
    assert api.query("customer", "tags", id=ada, includeDeleted=True) == {"tags": []}


def test_shopifys_tags_and_consent_land(load, everyone):
    table = (
        "Customer ID,First Name,Email,Accepts Email Marketing,Phone,Accepts SMS Marketing,"
        "Total Spent,Total Orders,Tags\n"
        "'1,Ada,ada@example.com,yes,'+14155550101,no,0.00,0,\"VIP, early adopter\"\n"
        "'2,Grace,grace@example.com,no,'+14155550102,yes,0.00,0,\n"
    )
    assert "Shopify" in load(table)
    load(table)
    yes, no = {"state": "SUBSCRIBED"}, {"state": "NOT_SUBSCRIBED"}
    assert everyone("version tags marketingConsent { email { state } sms { state } }") == [
        {
            "version": 1,
            "tags": ["VIP", "early adopter"],
            "marketingConsent": {"email": yes, "sms": no},
        },
        {"version": 1, "tags": [], "marketingConsent": {"email": no, "sms": yes}},
    ]


@pytest.mark.parametrize("comes_back_by_hand", [False, True])
def test_an_old_file_does_not_subscribe_a_number_that_opted_out(api, load, comes_back_by_hand):
    table = "ID,Phone,Accepts SMS Marketing\ncus_1,+14155550101,yes\n"
    load(table)
    api.update("cus_1", marketingConsent={"sms": {"state": "UNSUBSCRIBED"}})
    api.update("cus_1", phone="+14155550199")
    if comes_back_by_hand:
        api.update("cus_1", phone="(415) 555-0101")
    assert "has opted out" in load(table)
    consent = api.customer("cus_1", "marketingConsent { sms { state } }")["marketingConsent"]
    assert consent == {"sms": {"state": "UNSUBSCRIBED"}}
