"""What migrations work out from the rows of format 0001."""

import pytest

from tests.released.folders import HERE, stored_json
from tests.support.clients import Api, running_gateway
from tests.support.databases import migrate, sql


@pytest.fixture
def folder():
    return HERE / "0001"


def test_a_waiting_draft_counts_its_days_from_finalizing(released_url):
    migrate(released_url)
    drafts = "status = 'DRAFT' AND due_date IS NOT NULL"
    assert sql(released_url, f"SELECT days_until_due FROM invoices WHERE {drafts}") == [(9,)]


def test_an_email_that_only_an_event_knew_stays_out_after_erasure(
    released_url, files, clock, command, tmp_path
):
    url = released_url
    ((id,),) = sql(url, "SELECT id FROM customers WHERE email = 'a@example.com'")
    earlier = '{"email": "Old@example.com", "externalIds": {}}'
    sql(url, f"UPDATE events SET previous_attributes = '{earlier}' WHERE object_id = '{id}'")
    migrate(url)
    sql(url, "DELETE FROM events")
    with running_gateway(url, clock) as gateway:
        key = stored_json(files, "requests.json")["credentials"][0]["credential"]
        Api(gateway.http, key).write("customerErase", id=id)
    (tmp_path / "old.csv").write_text("email,name\nold@example.com,Back\n")
    assert "1 passed over" in command(url, "import", "old.csv")
