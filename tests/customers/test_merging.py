"""Merging two customers, the preview of that, and its undo."""

import pytest

from tests.support.clients import at_once
from tests.support.databases import sql
from tests.support.markers import MARKER, files_with_marker, marked, tables_with_marker
from tests.support.merging import holdings, money, two_customers

PREVIEW = "conflicts { field kept dropped } moves { type count } blockers { code field message }"
CONSENT = "marketingConsent { email { state } }"


@pytest.fixture
def pair(shop):
    return two_customers(shop)


def merge(api, id, into, selection="id", **more):
    return api.write("customerMerge", selection, id=id, into=into, **more)


def preview(api, id, into):
    return api.query("customerMergePreview", PREVIEW, id=id, into=into)


def events(api, id, selection="type"):
    return api.customer(id, f"events(first: 100) {{ nodes {{ {selection} }} }}")["events"]["nodes"]


def test_the_survivor_keeps_its_values_and_gains_the_rest(gateway, api, shop, pair, command):
    old, survivor = pair
    numbers, card = shop.list(old, "invoices", "number"), api.customer(old, "defaultSource { id }")
    selection = "name phone address { line1 city } tags metadata externalIds defaultSource { id }"
    assert merge(api, *pair, selection, input={"name": "Ada King"}) == card | {
        "name": "Ada King",
        "phone": "+442079460000",
        "address": {"line1": None, "city": "Bath"},
        "tags": ["vip", "early"],
        "metadata": {"plan": "pro", "source": "fair"},
        "externalIds": {"crm": "2", "shop": "7"},
    }
    assert shop.list(survivor, "invoices", "number") == numbers
    assert shop.list(survivor, "invoices", "customerDetails { name }")[0] == {"name": "A. Lovelace"}
    assert (shop.ledger(old), shop.ledger(survivor)) == ([-500, 70, -70, 500], [200, 70, -500])
    assert money(gateway) == {"usd": -300, "eur": 70}
    assert command("check").code == 0


def test_a_preview_writes_nothing_and_says_what_the_merge_does(gateway, api, pair, database_url):
    before, count = holdings(gateway), sql(database_url, "SELECT count(*) FROM events")
    shown = preview(api, *pair)
    assert (holdings(gateway), sql(database_url, "SELECT count(*) FROM events")) == (before, count)
    assert shown["blockers"] == []
    assert {each["field"]: (each["kept"], each["dropped"]) for each in shown["conflicts"]} == {
        "name": ("Ada Lovelace", "A. Lovelace"),
        "email": ("ada@example.com", "ada@old.example"),
        "address": ("Bath, GB", "1 Old Street, London, GB"),
        "metadata.plan": ("pro", "free"),
        "externalIds.crm": ("2", "1"),
    }
    merge(api, *pair)
    moved = [
        api.query("node", "__typename", id=row["id"])["__typename"]
        for key, row in holdings(gateway).items()
        if "id" in row and row.get("customer_id") != before[key].get("customer_id")
    ]
    assert len(set(moved)) == 7
    assert {m["type"]: m["count"] for m in shown["moves"]} == {t: moved.count(t) for t in moved}


def test_every_limit_that_would_be_passed_is_a_blocker(gateway, api):
    ids = [api.create(metadata={f"{side}{n}": "x" for n in range(30)}) for side in "ab"]
    for id in ids:
        for n in range(3):
            api.write("taxIdCreate", customer=id, input={"type": "hk_br", "value": f"{id}{n}"})
    before, blockers = holdings(gateway), preview(api, *ids)["blockers"]
    assert [(each["code"], each["field"]) for each in blockers] == [("TOO_MANY", ["id"])] * 2
    assert api.attempt("customerMerge", id=ids[0], into=ids[1])["userErrors"] == blockers
    assert holdings(gateway) == before


def test_refusals_name_the_argument_and_write_nothing(gateway, api, pair):
    (old, survivor), deleted = pair, api.write("customerDelete", id=api.create())["id"]
    clock = api.write("testClockCreate", frozenTime="2020-01-01T00:00:00Z")["id"]
    timed, before = api.write("customerCreate", input={}, testClock=clock)["id"], holdings(gateway)
    for given, expected in (
        ({"into": old}, "INVALID into"),
        ({"into": "cus_none"}, "NOT_FOUND into"),
        ({"id": "cus_none"}, "NOT_FOUND id"),
        ({"id": deleted}, "INVALID_STATE id"),
        ({"into": deleted}, "INVALID_STATE into"),
        ({"into": timed}, "INVALID_STATE into"),
        ({"expectedVersion": 99}, "VERSION_CONFLICT expectedVersion"),
        ({"input": {"email": "none"}}, "INVALID input.email"),
    ):
        assert api.refusal("customerMerge", **{"id": old, "into": survivor} | given) == [expected]
    assert api.refusal("customerUnmerge", id=old) == ["INVALID_STATE id"]
    for scope in ("customers:write", "billing:write"):
        call = f'mutation {{ customerMerge(id: "{old}", into: "{survivor}") {{ __typename }} }}'
        assert gateway.api(scope).error(call)[0] == "FORBIDDEN"
    assert holdings(gateway) == before


def test_what_the_survivor_has_no_room_for_stays_behind(gateway, api, shop, pair):
    old, survivor = pair
    api.update(survivor, coupon=shop.coupon(percentOff=50))
    api.write("taxIdCreate", customer=survivor, input={"type": "eu_vat", "value": "DE136695976"})
    assert {"taxId", "discount"} <= {each["field"] for each in preview(api, *pair)["conflicts"]}
    before = holdings(gateway)
    assert merge(api, *pair, "discount { coupon { percentOff } } taxIds { totalCount }") == {
        "discount": {"coupon": {"percentOff": 50}},
        "taxIds": {"totalCount": 1},
    }
    api.write("customerUnmerge", id=old)
    assert holdings(gateway) == before


def test_a_gained_address_without_a_country_does_not_block(api):
    old = api.create(shipping={"name": "Ada", "address": {"city": "Leeds"}})
    survivor = api.create(address={"country": "GB"})
    assert merge(api, old, survivor, "shipping { name }") == {"shipping": {"name": "Ada"}}


@pytest.mark.parametrize(
    ("email", "own", "other", "expected"),
    [
        ("ADA@example.com", "SUBSCRIBED", "UNSUBSCRIBED", "UNSUBSCRIBED"),
        ("ada@example.com", "UNSUBSCRIBED", "SUBSCRIBED", "UNSUBSCRIBED"),
        ("king@example.com", None, "SUBSCRIBED", "NOT_SUBSCRIBED"),
        (None, None, "SUBSCRIBED", "SUBSCRIBED"),
    ],
)
def test_consent_stays_with_its_email(gateway, api, email, own, other, expected):
    old = api.create(email="ada@example.com", marketingConsent={"email": {"state": other}})
    survivor = api.create(email=email, marketingConsent=own and {"email": {"state": own}})
    before = holdings(gateway)
    assert merge(api, old, survivor, CONSENT)["marketingConsent"]["email"]["state"] == expected
    api.write("customerUnmerge", id=old)
    assert holdings(gateway) == before


def test_an_opt_out_while_merged_goes_back_with_its_email(api):
    old = api.create(email="ada@example.com", marketingConsent={"email": {"state": "SUBSCRIBED"}})
    merge(api, old, api.create())
    api.update(old, marketingConsent={"email": {"state": "UNSUBSCRIBED"}})
    back = api.write("customerUnmerge", CONSENT, id=old)
    assert back["marketingConsent"]["email"]["state"] == "UNSUBSCRIBED"


def test_old_keys_lead_along_a_chain_to_the_survivor(api, shop, pair):
    (old, middle), last = pair, api.create(name="Countess")
    token = api.token(old)
    merge(api, old, middle)
    merge(api, middle, last)
    found, lost = {"id": last}, {"system": "crm", "value": "1"}
    assert api.customer(old, "id") == api.update(old, description="x") == found
    assert api.query("customerByExternalId", "id", **lost) == found
    for by in ({"id": old}, {"externalId": lost}):
        upserted = api.write(
            "customerUpsert", "id externalIds", by=by, input={"externalIds": {"crm": "1"}}
        )
        assert upserted == found | {"externalIds": {"crm": "2", "shop": "7"}}
    assert shop.read(shop.draft(old), "Invoice", "customer { id }") == {"customer": found}
    assert api.query("node", "id", id=old) is None
    selection = "name mergedInto { id } restorableUntil defaultSource { id }"
    assert api.query("customer", selection, id=old, includeDeleted=True) == {
        "name": "A. Lovelace",
        "mergedInto": {"id": middle},
        "restorableUntil": None,
        "defaultSource": None,
    }
    assert (api.names(), api.names(query="Lovelace")) == (["Countess"], [])
    assert token.error("{ viewer { id } }")[0] == "UNAUTHENTICATED"
    for name in ("customerDelete", "customerErase", "customerRestore"):
        (error,) = api.attempt(name, id=old)["userErrors"]
        assert (error["code"], last in error["message"]) == ("INVALID_STATE", True)
    assert api.refusal("customerMerge", id=last, into=old) == ["INVALID into"]
    assert api.refusal("customerUnmerge", id=old) == ["INVALID_STATE id"]


def test_bulk_writes_treat_the_old_id_as_single_ones_do(api, pair):
    old, survivor = pair
    merge(api, *pair)
    rows = "results { customer { id } userErrors { code } }"
    done = api(f"""mutation {{
      update: customerBulkUpdate(ids: ["{old}"], input: {{name: "Ada"}}) {{ {rows} }}
      delete: customerBulkDelete(ids: ["{old}"]) {{ {rows} }}
    }}""")
    assert done["update"]["results"] == [{"customer": {"id": survivor}, "userErrors": []}]
    assert done["delete"]["results"][0]["userErrors"] == [{"code": "INVALID_STATE"}]


def test_events_name_both_and_the_history_follows(api, pair):
    old, survivor = pair
    earlier = events(api, old, "id")
    for _ in range(2):
        assert merge(api, *pair, idempotencyKey="once") == {"id": survivor}
    assert all(each in events(api, survivor, "id") for each in earlier)
    api.write("customerUnmerge", id=old)
    assert all(each in events(api, old, "id") for each in earlier)
    types = ["customer.merged", "customer.unmerged", "customer.deleted", "customer.restored"]
    found = api.query("events", "nodes { type data }", types=types)["nodes"]
    assert [(e["type"], e["data"]["id"], e["data"]["mergedId"]) for e in found] == [
        ("customer.unmerged", survivor, old),
        ("customer.merged", survivor, old),
    ]


def test_undoing_a_chain_reads_as_before(gateway, api, pair):
    (old, middle), last = pair, api.create()
    before = holdings(gateway)
    merge(api, old, middle, input={"tags": ["new"], "externalIds": {"crm": "1"}})
    merge(api, middle, last)
    for id in (middle, old):
        assert api.write("customerUnmerge", id=id) == {"id": id}
    assert holdings(gateway) == before


def test_an_undo_leaves_later_edits_and_returns_renewals(gateway, api, shop, pair, clock):
    old, survivor = pair
    merge(api, *pair)
    api.update(survivor, phone="+441225000000", tags=["vip", "early", "late"])
    draft = shop.draft(survivor)
    clock.advance(days=29)
    gateway.run_tasks()
    api.write("customerUnmerge", id=old)
    assert api.customer(survivor, "phone tags metadata") == {
        "phone": "+441225000000",
        "tags": ["vip", "late"],
        "metadata": {"plan": "pro"},
    }
    assert shop.list(survivor, "invoices", "id") == [draft]
    assert len(shop.list(old, "invoices", "id")) == 3


def test_an_undo_works_out_who_is_delinquent(api, shop):
    ids = [api.create(), api.create()]
    invoices = [shop.draft(id) for id in ids]
    for invoice in invoices:
        shop.due(invoice)
    api.write("invoiceMark", id=invoices[1], outcome="PAYMENT_FAILED")
    merge(api, *ids)
    api.write("invoiceMark", id=invoices[0], outcome="PAYMENT_FAILED")
    api.write("invoiceMark", id=invoices[1], outcome="PAID")
    assert api.write("customerUnmerge", "delinquent", id=ids[0]) == {"delinquent": True}
    assert api.customer(ids[1], "delinquent") == {"delinquent": False}


def test_after_30_days_it_is_final_and_only_erased_with_its_survivor(gateway, api, pair, clock):
    old, survivor = pair

    def name_after_30_days():
        clock.advance(days=30)
        gateway.run_tasks()
        return api.query("customer", "name", id=old, includeDeleted=True)["name"]

    merge(api, *pair)
    assert name_after_30_days() == "A. Lovelace"
    assert api.refusal("customerUnmerge", id=old) == ["INVALID_STATE id"]
    api.write("customerDelete", id=survivor)
    assert name_after_30_days() is None


def test_on_a_test_clock_the_30_days_are_the_clocks(api):
    clock = api.write("testClockCreate", frozenTime="2020-01-01T00:00:00Z")["id"]
    old, survivor = (api.write("customerCreate", input={}, testClock=clock)["id"] for _ in "ab")
    merge(api, old, survivor)
    api.write("customerUnmerge", id=old)
    merge(api, old, survivor)
    api.write("testClockAdvance", id=clock, frozenTime="2020-02-01T00:00:00Z")
    assert api.refusal("customerUnmerge", id=old) == ["INVALID_STATE id"]


def test_unique_emails_allow_a_merge_and_its_undo(start, api):
    twins = [api.create(email="twin@example.com") for _ in "ab"]
    api = start(unique_emails=True).api()
    old, blank = api.create(email="ada@example.com"), api.create()
    for id, into in (twins, (old, blank)):
        merge(api, id, into)
        api.write("customerUnmerge", id=id)
    merge(api, old, twins[0])
    api.create(email="ada@example.com")
    assert api.refusal("customerUnmerge", id=old) == ["TAKEN id"]


def test_each_into_the_other_at_once_leaves_one_survivor(gateway, api):
    for _ in range(8):
        ids = [api.create(balance=-100), api.create(balance=30)]
        replies = at_once(
            lambda two: api.attempt("customerMerge", id=two[0], into=two[1]), [ids, ids[::-1]]
        )
        (survivor,) = (each["customer"] for each in replies if each["customer"])
        assert [api.customer(id, "id") for id in ids] == [survivor] * 2
    assert money(gateway) == {"usd": -70 * 8}


def test_an_invoice_finalized_during_a_merge_leaves_nothing_with_the_one_that_goes(api, shop):
    for _ in range(8):
        old, survivor = api.create(), api.create()
        calls = [("customerMerge", {"id": old, "into": survivor})]
        calls.append(("invoiceFinalize", {"id": shop.draft(old, dueDate="2030-01-01T00:00:00Z")}))
        at_once(lambda call: api.write(call[0], **call[1]), calls)
        assert shop.list(survivor, "invoices", "status") == ["OPEN"]
        assert shop.list(old, "events", "type") == []


def plant(api):
    """A customer with the marker in every text, also in records that it owns."""
    omitted = dict.fromkeys(("invoicePrefix", "coupon", "promotionCode", "source", "removeTags"))
    omitted |= dict.fromkeys(("addTags", "marketingConsent", "defaultSource"))
    id = api.write("customerCreate", input=marked("CustomerInput", **omitted))["id"]
    api.write("addressCreate", customer=id, input=marked("SavedAddressInput"))
    tax_id = api.write("taxIdCreate", customer=id, input={"type": "hk_br", "value": MARKER})["id"]
    api.write("balanceAdjust", customer=id, amount=5, currency="usd", description=MARKER)
    return id, tax_id


def test_erasing_the_survivor_erases_all_that_were_merged(api, database_url, command):
    old, _ = plant(api)
    middle, last = (api.create(name=f"{MARKER} {n}", externalIds={"crm": MARKER + n}) for n in "12")
    merge(api, old, middle)
    merge(api, middle, last)
    api.write("customerErase", id=last)
    assert tables_with_marker(database_url) + files_with_marker(database_url) == []
    assert api.refusal("customerUnmerge", id=old) == ["INVALID_STATE id"]
    assert command("check").code == 0


def test_after_an_undo_erasure_reaches_the_former_survivors(api, shop, database_url, clock):
    (old, tax_id), middle, last, other = plant(api), api.create(), api.create(), api.create()
    clock.advance(seconds=1)
    merge(api, old, middle)
    merge(api, other, middle)
    api.write("taxIdDelete", id=tax_id, idempotencyKey="once")
    shop.due(shop.draft(middle))
    merge(api, middle, last)
    clock.advance(seconds=1)
    for id in (middle, old):
        api.write("customerUnmerge", id=id)
    clock.advance(seconds=1)
    api.update(middle, name="Grace")
    api.write("customerErase", id=old)
    assert tables_with_marker(database_url) == ["invoices"]  # a finalized one keeps what it froze
    assert events(api, middle, "data")[0]["data"]["name"] == "Grace"


def test_an_undo_leaves_what_another_merged_customer_also_brought(api):
    def person(state, **more):
        return api.create(
            email="o@example.com", marketingConsent={"email": {"state": state}}, **more
        )

    alike = {"tags": ["t"], "metadata": {"k": "v"}, "requestToBeForgotten": True}
    first, second = (person("UNSUBSCRIBED", phone=phone, **alike) for phone in "12")
    survivor = person("SUBSCRIBED")
    selection = f"phone tags metadata requestToBeForgotten {CONSENT}"
    alone = api.customer(survivor, selection)
    for id in (first, second):
        merge(api, id, survivor)
    api.write("customerUnmerge", id=first)
    assert api.customer(survivor, selection) == alike | {
        "phone": "2",
        "marketingConsent": {"email": {"state": "UNSUBSCRIBED"}},
    }
    api.write("customerUnmerge", id=second)
    assert api.customer(survivor, selection) == alone


def test_another_merge_keeps_no_value_of_one_that_was_undone_and_erased(api, database_url):
    first, second, survivor = api.create(name=MARKER), api.create(), api.create()
    merge(api, first, survivor)
    merge(api, second, survivor, input={"name": "Chosen"})
    api.write("customerUnmerge", id=first)
    api.write("customerErase", id=first)
    assert tables_with_marker(database_url) == []
    api.write("customerUnmerge", id=second)
    assert api.customer(survivor, "name") == {"name": None}


def test_choosing_the_others_email_brings_its_consent(api):
    opted_out = {"email": {"state": "UNSUBSCRIBED"}}
    old = api.create(email="a@example.com", marketingConsent=opted_out)
    chosen = merge(
        api, old, api.create(email="b@example.com"), CONSENT, input={"email": "a@example.com"}
    )
    assert chosen == {"marketingConsent": opted_out}


@pytest.mark.parametrize("finalized_before", [True, False])
def test_credit_goes_back_with_the_invoice_that_moved_it(api, finalized_before):
    old, survivor = api.create(balance=-500), api.create()
    draft = {"currency": "usd", "lines": [{"description": "Plan", "unitAmount": 1000}]}
    invoice = api.write("invoiceCreate", customer=old, input=draft)["id"]
    if finalized_before:
        api.write("invoiceFinalize", id=invoice)
    merge(api, old, survivor)
    if finalized_before:
        api.write("invoiceMark", id=invoice, outcome="VOID")
    else:
        api.write("invoiceFinalize", id=invoice)
    for _ in range(2):  # the same entry must not count again
        api.write("customerUnmerge", id=old)
        balances = [api.customer(id, "balance")["balance"] for id in (old, survivor)]
        assert balances == [-500 if finalized_before else 0, 0]
        merge(api, old, survivor)
