from tests.support.clients import at_once
from tests.support.databases import sql
from tests.support.processes import running_server

ADA = {"input": {"name": "Ada", "metadata": {"a": "1", "b": "2"}}, "idempotencyKey": "k"}


def test_ten_racing_requests_across_two_processes_write_once(api, database_url):
    with running_server(database_url) as one, running_server(database_url) as two:
        apis = [server.api(api.credential) for server in (one, two)]
        created = at_once(lambda n: apis[n % 2].write("customerCreate", **ADA)["id"], range(10))
    assert len(set(created)) == 1
    assert api.query("events", "totalCount") == {"totalCount": 1}


def test_a_modes_keys_share_a_space_and_other_arguments_conflict(gateway, api):
    first = api.write("customerCreate", **ADA)
    reordered = ADA | {"input": {"metadata": {"b": "2", "a": "1"}, "name": "Ada"}}
    assert gateway.api().write("customerCreate", **reordered) == first
    assert gateway.api(live=True).write("customerCreate", **ADA) != first
    conflict = ["IDEMPOTENCY_CONFLICT idempotencyKey"]
    assert api.refusal("customerCreate", **ADA | {"input": {}}) == conflict
    assert api.refusal("customerUpdate", id=first["id"], **ADA) == conflict


def test_a_replayed_update_is_neither_applied_again_nor_a_version_conflict(api):
    id = api.create()
    api.write("customerUpdate", id=id, expectedVersion=1, **ADA)
    api.update(id, name="Later")
    assert api.write("customerUpdate", "name", id=id, expectedVersion=1, **ADA) == {"name": "Later"}


def test_a_refusal_does_not_use_the_key_up(api):
    assert api.refusal("customerCreate", input={"email": "x"}, idempotencyKey="k")
    assert api.write("customerCreate", **ADA)
    assert api.refusal("customerCreate", input={"email": "x"}, idempotencyKey="k" * 256) == [
        "TOO_LONG idempotencyKey",
        "INVALID input.email",
    ]


def test_a_key_lasts_a_day(gateway, api, clock, database_url):
    first = api.write("customerCreate", **ADA)
    clock.advance(hours=23, minutes=59)
    assert api.write("customerCreate", **ADA) == first
    clock.advance(minutes=1)
    assert api.write("customerCreate", **ADA) != first
    clock.advance(days=1)
    gateway.run_tasks()
    assert sql(database_url, "SELECT * FROM idempotency_records") == []
