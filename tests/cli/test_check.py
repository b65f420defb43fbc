"""`gateway check`, on what the first release's faults leave behind."""

import json

from tests.support.databases import sql
from tests.support.markers import MARKER, files_with_marker, tables_with_marker
from tests.support.sample_records import add_sample_records
from tests.support.stripe_objects import CARD, ENTRY, subscription


def test_a_sound_database_has_no_problem(command, api):
    add_sample_records(api)
    for options in ([], ["--repair"]):
        ran = command("check", *options)
        assert (ran.code, ran.output) == (0, "Found 0 problems.\n")


def test_a_ledger_is_made_to_agree_with_its_balance(command, gateway, database_url):
    api = gateway.api(live=True)
    id = api.create(balance=-5000)
    api.write("balanceAdjust", customer=id, amount=7, currency="eur")
    sql(database_url, "UPDATE balance_transactions SET amount = amount * 2")
    ran = command("check")
    assert ran.code == 1
    assert (
        f"ledger, live mode, {id}: the usd ledger adds up to -10000, but the balance is -5000."
        in ran.output
    )
    assert "the eur ledger adds up to 14" in ran.output
    assert command("check").code == 1  # looking changed nothing

    assert command("check", "--repair").code == command("check").code == 0
    newest = "balance balanceTransactions(first: 2) { nodes { amount { minorUnits } } }"
    found = api.customer(id, newest)
    amounts = {each["amount"]["minorUnits"] for each in found["balanceTransactions"]["nodes"]}
    assert (found["balance"], amounts) == (-5000, {5000, -7})


def test_personal_data_under_a_tombstone_is_erased(command, api, shop, database_url):
    card = shop.card(billingDetails={"name": MARKER})
    id = api.create(name=MARKER, source=card, externalIds={"crm": MARKER})
    sql(database_url, "UPDATE customers SET deleted_at = created, erased_at = created")
    sql(database_url, "DELETE FROM customer_name_words")  # an upgrade makes none for a tombstone
    ran = command("check")
    assert ran.code == 1 and MARKER not in ran.output
    assert f"erasure, test mode, {id}:" in ran.output
    assert "customer_external_ids, customers, events, payment_methods" in ran.output

    assert command("check", "--repair").code == command("check").code == 0
    assert tables_with_marker(database_url) == files_with_marker(database_url) == []


def test_records_with_no_customer_are_left_to_a_person(command, load, api):
    load([CARD, ENTRY])
    ran = command("check", "--repair")
    assert ran.code == 1 and "0 repaired, 1 left" in ran.output
    assert "cus_1: there is no such customer, but it owns 1 payment method, 1 balance" in ran.output
    api.write("customerErase", id="cus_1")
    assert command("check").code == 0


def test_unless_a_customer_has_that_id_in_stripe(command, load, api, database_url):
    id = api.create(externalIds={"stripe": "cus_9"})
    load([CARD, ENTRY])
    for table in ("payment_methods", "balance_transactions"):
        sql(database_url, f"UPDATE {table} SET customer_id = 'cus_9'")
    assert f"given to {id}" in command("check", "--repair").output
    assert api.customer(id, "balance paymentMethods { totalCount }") == {
        "balance": -500,
        "paymentMethods": {"totalCount": 1},
    }
    assert command("check").code == 0


def test_a_subscription_too_large_to_invoice_is_listed_until_it_ends(
    command, load, api, database_url
):
    api.write("customerCreate", id="cus_1", input={})
    load([subscription()])
    item = {"description": "A", "unit_amount": 9 * 10**15, "quantity": 10_000, "product": None}
    items = json.dumps([item])
    sql(database_url, f"UPDATE subscriptions SET items = '{items}'")
    ran = command("check", "--repair")
    assert ran.code == 1 and "the items of sub_1 add up to too much" in ran.output
    api.write("subscriptionCancel", id="sub_1")
    assert command("check").code == 0
