"""Stripe's invoices and balances, by each route."""

import json

import pytest

from gateway.clock import rfc3339

pytest_plugins = ["tests.stripe.mirroring"]

AMOUNTS = "status total { minorUnits } amountDue { minorUnits } amountPaid { minorUnits }"
LINES = "hasMoreLines lines { amount { minorUnits } }"
KEPT = "taxAmount { minorUnits } hostedInvoiceUrl invoicePdf"
CREDIT = "invoiceCreditBalance { currency minorUnits }"
TAX = {
    "amount": 190,
    "tax_behavior": "exclusive",
    "taxability_reason": "standard_rated",
    "type": "tax_rate_details",
}


@pytest.fixture
def ada(mirrored):
    return mirrored.customers.create(name="Ada", invoice_prefix="ACME")


def test_stripes_copy_replaces_what_was_done_here(mirror, mirrored, ada):
    sent = mirrored.invoices.finalize(mirrored.invoices.create(ada, 1000))
    draft, dropped = mirrored.invoices.create(ada, 1000), mirrored.invoices.create(ada, 5)
    mirror.follow()
    mirror.api.write("invoiceMark", id=sent["id"], outcome="VOID")
    assert [mirror.shop.due(each["id"]) for each in (draft, dropped)] == [1000, 5]

    mirrored.invoices.pay(sent)
    mirrored.invoices.pay(mirrored.invoices.add_lines(draft, 4000))
    mirrored.invoices.delete(dropped)
    mirror.follow()
    assert mirror.read(sent, f"{AMOUNTS} voidedAt") == ["PAID", 1000, 1000, 1000, None]
    assert mirror.read(draft, f"{AMOUNTS} number") == ["PAID", 5000, 5000, 5000, "ACME-0002"]
    assert mirror.read(draft, LINES) == [False, [1000, 4000]]
    assert mirror.read(dropped, "status") is None


def test_stripes_invoice_is_never_refused_for_its_number(mirror, mirrored, ada, start):
    mirror.follow()
    unconnected = start().api()
    numbers = [
        api.write("invoiceFinalize", "number", id=mirror.shop.draft(ada["id"]))["number"]
        for api in (unconnected, mirror.api)
    ]
    assert numbers == ["ACME-0001", "ACME-G-0001"]
    mirrored.invoices.finalize(mirrored.invoices.create(ada, 700))
    mirror.follow()
    assert mirror.shop.list(ada["id"], "invoices", "number") == [*numbers, "ACME-0001"]


def test_a_local_invoice_does_not_spend_stripes_credit(mirror, mirrored, ada):
    mirrored.customers.adjust_balance(ada, -500)
    mirror.follow()
    assert mirror.shop.due(mirror.shop.draft(ada["id"])) == 1000
    mirrored.customers.update(ada, name="Ada King")
    mirror.follow()
    assert mirror.read(ada, "name balance") == ["Ada King", -500]
    assert mirror.shop.ledger(ada["id"]) == [-500]


def test_a_long_invoice_is_whole_or_marked(mirror, mirrored, ada, mirror_by):
    amounts = list(range(1, 16))
    draft = mirrored.invoices.create(ada, *amounts)
    mirror.follow()
    if not mirror.has_key:
        assert mirror.read(draft, LINES) == [True, amounts[:10]]
        assert mirror.api.refusal("invoiceFinalize", id=draft["id"]) == ["INVALID_STATE id"]
        mirror_by("sync").follow()
    assert mirror.read(draft, LINES) == [False, amounts]
    mirrored.invoices.pay(draft)
    mirror.follow()
    assert mirror.read(draft, f"status {LINES}") == ["PAID", False, amounts]


def test_a_credit_note_lowers_what_is_due(mirror, mirrored, ada):
    invoice = mirrored.invoices.finalize(mirrored.invoices.create(ada, 1000))
    mirror.follow()
    mirrored.invoices.credit_note(invoice, 400)
    mirror.follow()
    assert mirror.read(invoice, AMOUNTS) == ["OPEN", 1000, 600, 0]


def test_one_balance_entry_is_one_here(mirror, mirrored, ada, mirror_by):
    mirror.follow()
    entry = mirrored.customers.adjust_balance(ada, -500)
    mirror.follow()
    assert mirror.shop.ledger(ada["id"]) == [-500]
    mirror_by("sync").follow()
    assert mirror.shop.list(ada["id"], "balanceTransactions", "id") == [entry["id"]]
    assert mirror.read(ada, "balance") == -500


def test_an_entry_made_while_its_customer_is_read_is_one_here(mirror_by, mirrored, ada):
    def adjust_first(request):
        if request.path.endswith("/sources") and not mirrored.get(ada)["balance"]:
            mirrored.customers.adjust_balance(ada, -500)

    mirrored.faults.refuse(adjust_first)
    mirror = mirror_by("sync")
    mirror.follow()
    assert mirror.shop.ledger(ada["id"]) == [-500]


def test_credit_in_another_currency_outlasts_an_event(mirror, mirrored, ada, mirror_by):
    mirrored.customers.adjust_balance(ada, -100, "usd")
    mirror.follow()
    mirrored.customers.adjust_balance(ada, -2000, "eur")
    (mirror if mirror.has_key else mirror_by("sync")).follow()
    assert sorted(mirror.read(ada, CREDIT)) == [["eur", 2000], ["usd", 100]]
    mirrored.customers.adjust_balance(ada, -100, "usd")
    mirror.follow()
    assert sorted(mirror.read(ada, CREDIT)) == [["eur", 2000], ["usd", 200]]


@pytest.mark.parametrize("pending", [1, 10])
def test_the_period_is_the_subscriptions(mirror, mirrored, ada, pending):
    subscription = mirrored.subscriptions.create(ada)
    lines = [*[50] * pending, {"item": subscription["items"]["data"][0]}]
    invoice = mirrored.invoices.create(ada, *lines, subscription=subscription)
    period = [rfc3339(mirror.clock.now), mirror.clock.now.strftime("2026-02-28T%H:%M:00Z")]
    mirror.follow()
    is_known = mirror.has_key or pending < 10
    assert mirror.read(invoice, "periodStart periodEnd") == (period if is_known else [None, None])


def test_a_deleted_draft_goes_and_stays_gone(mirror, mirrored, ada):
    draft = mirrored.invoices.create(ada, 1000)
    earlier = mirrored.webhooks.take()
    mirror.follow(earlier)
    assert mirror.read(draft, "status") == "DRAFT"
    mirrored.invoices.delete(draft)
    mirror.follow()
    mirror.deliver(earlier)
    assert mirror.read(draft, "status") is None


def test_erasure_removes_the_links_and_keeps_the_tax(mirror, mirrored, ada):
    draft = mirrored.invoices.create(ada, {"amount": 1000, "taxes": [TAX]})
    invoice = mirrored.invoices.finalize(draft)
    mirror.follow()
    links = [invoice["hosted_invoice_url"], invoice["invoice_pdf"]]
    assert mirror.read(invoice, f"{KEPT} total {{ minorUnits }}") == [190, *links, 1190]
    mirror.api.write("customerErase", id=ada["id"])
    assert mirror.read(invoice, KEPT) == [190, None, None]
    mirrored.invoices.pay(invoice)
    mirror.follow()
    assert mirror.read(invoice, f"status {KEPT}") == ["PAID", 190, None, None]
    events = mirror.gateway.run(mirror.gateway.backend.database.fetch, "SELECT * FROM events", [])
    assert links[0] not in repr(list(map(tuple, events)))


def test_an_export_brings_back_what_was_mirrored(
    mirror_by, mirrored, ada, command, run_command, sqlite_url, tmp_path
):
    draft = mirrored.invoices.create(ada, {"amount": 1000, "taxes": [TAX]}, *range(1, 12))
    invoice = mirrored.invoices.finalize(draft)
    ends = mirrored.now() + 86_400
    mirrored.subscriptions.create(ada, cancel_at=ends, pause_collection={"behavior": "void"})
    mirrored.customers.adjust_balance(ada, -500)
    mirror_by("events").follow()

    def exported(name):
        lines = (tmp_path / name).read_text().splitlines()
        return {each["object"]: each for each in map(json.loads, lines)}

    assert command("export", "first.jsonl").code == 0
    for arguments in (("import", "first.jsonl"), ("export", "second.jsonl")):
        assert (ran := run_command(*arguments, url=sqlite_url)).code == 0, ran.output
    again = exported("second.jsonl")
    assert again == exported("first.jsonl")
    assert (again["invoice"]["tax_amount"], again["invoice"]["has_more_lines"]) == (190, True)
    for link in ("hosted_invoice_url", "invoice_pdf"):
        assert again["invoice"][link] == invoice[link]
    assert again["subscription"]["cancel_at"] == ends
    assert again["subscription"]["unpriced_reason"] == "its collection is paused"
    assert again["customer_balance_transaction"]["is_stand_in"]


def test_a_team_that_left_stripe_settles_its_invoices(mirror_by, mirrored, ada, start):
    paid, voided = (mirrored.invoices.create(ada, 1000) for _ in range(2))
    mirrored.invoices.finalize(paid)
    mirrored.customers.adjust_balance(ada, -300)
    mirrored.invoices.finalize(voided)
    draft = mirrored.invoices.create(ada, 1000)
    mirror = mirror_by("sync")
    mirror.follow()
    mirrored.requests.clear()

    api = start().api()
    api.write("invoiceMark", id=paid["id"], outcome="PAID")
    api.write("invoiceMark", id=voided["id"], outcome="VOID")
    assert mirror.read(ada, "balance") == -300
    api.write("invoiceFinalize", id=draft["id"])
    assert mirror.read(paid, AMOUNTS) == ["PAID", 1000, 1000, 1000]
    assert mirror.read(draft, f"number {AMOUNTS}") == ["ACME-0003", "OPEN", 1000, 700, 0]
    assert (mirrored.requests, mirror.violations()) == ([], [])
