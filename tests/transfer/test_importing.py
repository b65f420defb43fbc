import itertools
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from gateway.imports import job
from tests.support.databases import sql
from tests.support.processes import COMMAND, environment, eventually
from tests.support.receivers import receiver
from tests.support.stripe_objects import CARD, COUPON, DISCOUNT, ENTRY, INVOICE, customer, event


def count_events(api):
    return api.query("events", "totalCount")["totalCount"]


@pytest.mark.parametrize(
    "order", [(0, 1, 2, 3, 4, 5), (5, 4, 3, 2, 1, 0), (3, 1, 0, 5, 2, 4), None]
)
def test_a_customer_and_what_it_owns_in_any_order(load, api, order):
    owner = customer(
        invoice_prefix="ACME",
        next_invoice_sequence=1,
        balance=-500,
        currency="usd",
        default_source="pm_1",
        delinquent=True,
    )
    objects = [owner, CARD, INVOICE, ENTRY, DISCOUNT, COUPON]
    for part in [[objects[n]] for n in order] if order else [objects]:
        load(part)
    found = api.customer(
        "cus_1",
        """nextInvoiceSequence balance delinquent defaultSource { id }
      discount { coupon { percentOff deleted } }
      balanceTransactions { nodes { amount { minorUnits } } }""",
    )
    assert (
        sum(each["amount"]["minorUnits"] for each in found.pop("balanceTransactions")["nodes"])
        == -500
    )
    assert [*found.values()] == [
        8,
        -500,
        True,
        {"id": "pm_1"},
        {"coupon": {"percentOff": 50, "deleted": False}},
    ]
    before = count_events(api)
    load(objects)
    assert count_events(api) == before


def test_the_other_two_apis(load, api):
    soft = customer(
        name="Ada",
        billing_address={"region": "CA", "country": "US"},
        shipping_address={"city": "Oslo"},
        balance={"amount": "-12.50", "currency": "USD"},
        tax_ids=[{"type": "us_ein", "value": "12-3456789", "verified": True}],
        external_ids={"your_app": "u_1"},
        created_at="2026-05-06T12:34:56Z",
    )
    source = {
        "id": "fd74-a5",
        "type": "creditCard",
        "flow": "standard",
        "amount": 11.5,
        "currency": "USD",
        "creditCard": {
            "brand": "MasterCard",
            "lastFourDigits": "4444",
            "expirationMonth": 7,
            "expirationYear": 2030,
        },
    }
    river = {
        "id": "5823594809",
        "locale": "en_US",
        "type": "business",
        "liveMode": False,
        "createdTime": "2018-04-25T20:36:00Z",
        "metadata": {"someKey": True},
        "defaultSourceId": "fd74-a5",
        "sources": [source],
        "taxIdentifiers": [
            {"id": "577", "type": "de", "value": "DE136695976", "state": "not_valid"}
        ],
    }
    load([soft, river])
    assert "2 customers: 2 unchanged" in load([soft, river])
    taxed = "taxIds { nodes { type verification { status } } }"
    assert [
        *api.customer(
            "cus_1", f"address {{ state }} shipping {{ name }} balance created {taxed}"
        ).values()
    ] == [
        {"state": "CA"},
        {"name": "Ada"},
        -1250,
        "2026-05-06T12:34:56Z",
        {"nodes": [{"type": "us_ein", "verification": {"status": "VERIFIED"}}]},
    ]
    shown = f"preferredLocales type metadata defaultSource {{ card {{ brand last4 }} }} {taxed}"
    assert [*api.customer("5823594809", shown).values()] == [
        ["en-US"],
        "BUSINESS",
        {"someKey": "true"},
        {"card": {"brand": "mastercard", "last4": "4444"}},
        {"nodes": [{"type": "eu_vat", "verification": {"status": "UNVERIFIED"}}]},
    ]


def test_what_the_source_accepted_is_kept_with_a_warning(load, api):
    old = customer(
        email="not an email",
        phone="1" * 30,
        name="Ada",
        shipping={"name": "Ada"},
        default_source={"id": "card_1", "object": "card"},
        invoice_prefix="ACME",
    )
    output = load([old, customer("cus_2", invoice_prefix="ACME")])
    for words in (
        "email has a form",
        "phone has a length",
        "shipping is incomplete",
        "nested payment method",
        "invoice prefix",
    ):
        assert words in output
    assert api.customer("cus_1", "email shipping { name }") == {
        "email": "not an email",
        "shipping": None,
    }
    assert api.update("cus_1", "name", name="Grace") == {"name": "Grace"}
    assert "NUL" in load([customer(name="a\0")], code=1)
    output = load([CARD | {"metadata": {"pan": "4242424242424242"}}], code=1)
    assert "card number" in output and "42424242" not in output


def test_a_record_of_the_other_mode_names_the_flag(load, gateway):
    assert "with --live" in load([customer(livemode=True)], code=1)
    assert "without --live" in load([customer(livemode=False)], "--live", code=1)
    assert "live mode" in load([customer(livemode=True)], "--live")
    assert gateway.api(live=True).customer("cus_1", "id")


def test_a_blank_cell_changes_nothing_and_an_object_replaces_what_it_carries(load, api):
    shown = "name phone metadata address { city line1 }"
    load(
        [
            customer(
                name="Ada", phone="1", metadata={"a": "1"}, address={"city": "Oslo", "line1": "X"}
            )
        ]
    )
    load("id,name,city,b (metadata)\ncus_1,,Bergen,2")
    assert [*api.customer("cus_1", shown).values()] == [
        "Ada",
        "1",
        {"a": "1", "b": "2"},
        {"city": "Bergen", "line1": "X"},
    ]
    load([customer(name=None, metadata={"c": "3"}, address={"city": "Bodø"})])
    assert [*api.customer("cus_1", shown).values()] == [
        None,
        "1",
        {"c": "3"},
        {"city": "Bodø", "line1": None},
    ]


def test_one_bad_row_writes_nothing_and_the_rejects_can_be_fixed(
    load, command, everyone, tmp_path, monkeypatch
):
    monkeypatch.setattr(job, "BATCH", 2)
    content = "id;Name;E-Mail\n1;A;a@example.com\n2;B;\n3;C;\n4;D;nope\n"
    assert 'line 5, E-Mail, "nope": Enter one email address' in load(content, code=1)
    assert "line 2 would add" in load(content, "--dry-run", "--skip-invalid", code=3)
    rejects = tmp_path / "people.rejects.csv"
    assert everyone("id") == [] and not rejects.exists()
    load(content, "--skip-invalid", code=3)
    rejects.write_text(rejects.read_text().replace("nope", "d@example.com"))
    assert command("import", rejects).code == 0
    assert everyone("externalIds") == [{"people": str(n)} for n in range(1, 5)]
    assert ": name" in load("id,name\n1,Z", "--dry-run")


def test_rows_match_by_their_own_key_and_a_second_import_changes_nothing(load, api, everyone):
    content = (
        "id,name,email\n1,A,same@example.com\n2,B,same@example.com\n"
        ",C,c@example.com\n,D,\n,D,\n1,A2,\n"
    )
    load(content)
    before = count_events(api)
    assert "4 customers: 4 unchanged" in load(content)
    assert count_events(api) == before
    assert "already there: 1" in load("id,name,email\n1,E,SAME@example.com", name="other.csv")
    load("id,name\n2,B2", "--source", "people", name="third.csv")
    load("name,email\nC2,C@example.com")
    assert sorted(everyone("name")) == ["A2", "B2", "C2", "D", "E"]
    assert "Several customers" in load("name,email\nX,same@example.com", code=1)
    output = load("name,email\nX,new@example.com\nY,NEW@example.com", code=1)
    assert "also in line 2" in output and "also in line 3" in output
    assert "has this email" in load([customer(email="c@example.com")], code=1, unique_emails=True)


@pytest.mark.parametrize(
    "row", ["cus_1,Ada,ada@example.com", "7,Ada,", ",Ada,ada@example.com", ",Ada,"]
)
def test_an_erased_person_is_never_brought_back(load, api, everyone, row):
    load(f"id,name,email\n{row}")
    api.write("customerErase", id=everyone("id")[0])
    assert "was erased" in load(f"id,name,email\n{row}")
    assert everyone("id") == []


def test_nor_through_what_they_owned(load, api, database_url):
    load([customer(name="Ada"), CARD])
    api.write("customerErase", id="cus_1")
    load([CARD, INVOICE]), load([CARD | {"customer": None}])
    assert api.query("invoices", "totalCount") == {"totalCount": 1}
    for table in ("payment_methods", "invoices", "events"):
        assert "Ada" not in str(sql(database_url, f"SELECT * FROM {table}"))


def test_events_in_any_order_leave_the_newest_state(load, api):
    for n, order in enumerate(itertools.permutations(range(3))):
        id = f"cus_{n}"
        events = [
            event("customer.created", 0, customer(id, name="A")),
            event("customer.updated", 0, customer(id, name="B"), name="A"),
            event("customer.updated", 0, customer(id, name="C"), name="B"),
        ]
        for position in (*order, *order):
            load([events[position]])
        load([event("customer.updated", -1, customer(id, name="Old"))])
        assert api.customer(id, "name") == {"name": "C"}
    load([event("customer.discount.deleted", 5, DISCOUNT)])
    load([event("customer.discount.created", 1, DISCOUNT), customer("cus_0", deleted=True)])
    assert api.customer("cus_1", "discount { id }") == {"discount": None}
    assert api.customer("cus_0", "id") is None


def test_a_finalized_invoice_moves_on_but_keeps_its_content(load, api):
    for changes in ({}, {"status": "paid", "total": 9}, {"status": "draft"}):
        load([INVOICE | changes])
    assert api.query("invoices", "nodes { status total { minorUnits } }")["nodes"] == [
        {"status": "PAID", "total": {"minorUnits": 5}}
    ]
    assert "in_1 has this number" in load([INVOICE | {"id": "in_2"}], code=1)


def test_webhooks_stay_quiet_unless_asked(load, start):
    with receiver() as hooks:
        start(webhook_allowed_hosts="127.0.0.1").api().write("webhookEndpointCreate", url=hooks.url)
        load("name\nQuiet"), load("name\nLoud", "--webhooks")
        eventually(lambda: hooks.requests)
    assert [each.json["data"]["name"] for each in hooks.requests] == ["Loud"]


def test_a_killed_import_is_completed_by_the_next_while_a_server_answers(
    load, api, database_url, tmp_path
):
    content = "name\n" + "".join(f"Person {n}\n" for n in range(6000))
    (tmp_path / "people.csv").write_text(content)
    with subprocess.Popen(
        [*COMMAND, "import", tmp_path / "people.csv"], env=environment(database_url)
    ) as process:
        eventually(lambda: api.query("customers", "totalCount")["totalCount"], seconds=60)
        process.kill()
    with ThreadPoolExecutor(1) as thread:
        again = thread.submit(load, content)
        written = 0
        while not again.done():
            written += bool(api.create())
        assert " unchanged, " in again.result()
    assert api.query("customers", "totalCount") == {"totalCount": 6000 + written}


def test_an_earlier_email_is_erased_too(load, api, everyone):
    id = api.create(email="old@example.com")
    api.update(id, email="new@example.com")
    api.write("customerErase", id=id)
    assert "was erased" in load("name,email\nErin,old@example.com")


def test_within_one_file_the_later_state_wins_and_stays(load, api):
    price = {"unit_amount": 5, "currency": "usd", "recurring": {"interval": "day"}}
    times = dict.fromkeys(
        ("current_period_start", "current_period_end", "canceled_at"), 1_700_000_000
    )
    objects = [
        customer(deleted=True),
        customer(name="Ada"),
        {
            "id": "sub_1",
            "object": "subscription",
            "customer": "cus_1",
            "status": "active",
            "items": [{"price": price}],
            **times,
        },
        INVOICE | {"status": "paid"},
        INVOICE,
        event("customer.updated", 0, customer("cus_2", name="Old")),
        customer("cus_2", name="New"),
    ]
    load(objects)
    assert " changed" not in load(objects)
    assert api.names() == ["New"]
    assert api.query("invoices", "nodes { status }")["nodes"] == [{"status": "PAID"}]


def test_a_row_can_go_back_to_an_earlier_value_but_not_contradict_another(load, api, everyone):
    for name in ("Old", "New", "Old"):
        load(f"email,name\na@example.com,{name}")
    assert everyone("name") == ["Old"]
    assert "same ID" in load("id,external_ids.crm,name\ncus_1,7,A\ncus_1,,B")
    assert "same customer" in load("id,external_ids.crm,name\ncus_1,,One\n,7,Two", code=1)
