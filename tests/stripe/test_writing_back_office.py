"""Bulk writes, tokens, tags, consent and saved addresses, with writing on."""

from tests.support.stripe_objects import customer

UPSERT = """mutation($rows: [CustomerUpsertRow!]!, $atomic: Boolean!) {
  customerBulkUpsert(rows: $rows, atomic: $atomic) { count }
}"""


def test_a_bulk_write_sends_only_the_rows_that_it_wrote(linked, ada):
    grace = linked.mirror(name="Grace")
    rows = [
        {"by": {"id": ada}, "input": {"name": "Ada King"}},
        {"by": {"id": grace}, "input": {"name": "Lost", "balance": 5}},
        {"by": {"id": ada}, "input": {"phone": "555"}},
    ]
    linked.api(UPSERT, rows=rows, atomic=True)
    assert linked.outbox() == []
    linked.api(UPSERT, rows=rows, atomic=False)
    assert len(linked.outbox()) == 1
    linked.settle()
    assert linked.sent() == [(f"POST /v1/customers/{ada}", {"name": "Ada King", "phone": "555"})]


def test_tags_consent_and_addresses_are_kept_here_only(linked, ada):
    api = linked.api
    api.update(ada, tags=["VIP"], marketingConsent={"email": {"state": "SUBSCRIBED"}})
    saved = api.write("addressCreate", customer=ada, input={"address": {"city": "Bonn"}})
    api.write("addressDelete", id=saved["id"])
    assert linked.outbox() == []
    api.update(ada, name="Ada King")
    linked.settle()
    assert api.customer(ada, "tags marketingConsent { email { state } }") == {
        "tags": ["VIP"],
        "marketingConsent": {"email": {"state": "SUBSCRIBED"}},
    }


def test_a_files_consent_is_not_for_an_email_that_waits_to_be_sent(linked, ada, load):
    linked.api.update(ada, email="new@example.com")
    load(
        [
            customer(
                ada, email="ada@example.com", marketing_consent={"email": {"state": "subscribed"}}
            )
        ]
    )
    assert linked.api.customer(ada, "email marketingConsent { email { state } }") == {
        "email": "new@example.com",
        "marketingConsent": {"email": {"state": "NOT_SUBSCRIBED"}},
    }


def test_what_a_token_does_is_sent(linked, ada):
    token = linked.api.token(ada, allow=["TAX_IDS"])
    token.write("taxIdCreate", customer=ada, input={"type": "eu_vat", "value": "DE136695976"})
    linked.settle()
    assert [request for request, _ in linked.sent()] == [f"POST /v1/customers/{ada}/tax_ids"]
