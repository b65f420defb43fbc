import pytest

from tests.support.clients import at_once
from tests.support.databases import sql
from tests.support.markers import MARKER, files_with_marker, tables_with_marker
from tests.support.processes import running_server
from tests.support.receivers import receiver
from tests.support.schema import schema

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


def test_every_mutation_takes_a_key_unless_its_reply_holds_a_secret():
    mutations = schema.mutation_type.fields
    assert {name for name, field in mutations.items() if "idempotencyKey" not in field.args} == {
        "customerTokenCreate",
        "webhookEndpointCreate",
        "webhookEndpointRotateSecret",
    }


def test_a_retried_subscription_update_redeems_its_coupon_once(api, shop):
    id, coupon = api.create(), shop.coupon(percentOff=50)
    update = {"id": shop.subscribe(id), "input": {"coupon": coupon}, "idempotencyKey": "k"}
    api.write("subscriptionUpdate", **update)
    assert shop.due(shop.list(id, "invoices", "id")[0]) == 500
    assert api.write("subscriptionUpdate", "discount { id }", **update) == {"discount": None}
    assert shop.read(coupon, "Coupon", "timesRedeemed") == {"timesRedeemed": 1}


def test_a_late_retry_does_not_undo_what_came_after_it(api, shop):
    id = api.create()
    subscription = shop.subscribe(id)
    cancel = {"id": subscription, "atPeriodEnd": True, "idempotencyKey": "cancel"}
    api.write("subscriptionCancel", **cancel)
    api.write("subscriptionUpdate", id=subscription, input={"cancelAtPeriodEnd": False})
    assert api.write("subscriptionCancel", "cancelAtPeriodEnd", **cancel) == {
        "cancelAtPeriodEnd": False
    }
    delete = {"id": id, "idempotencyKey": "delete"}
    api.write("customerDelete", **delete)
    api.write("customerRestore", id=id)
    assert api.write("customerDelete", "deleted", **delete) == {"deleted": False}


def test_a_test_clock_is_made_once_and_a_retried_advance_is_no_step_back(api):
    create = {"frozenTime": "2020-01-01T00:00:00Z", "idempotencyKey": "create"}
    clock = api.write("testClockCreate", **create)
    assert api.write("testClockCreate", **create) == clock
    advance = clock | {"frozenTime": "2020-02-01T00:00:00Z", "idempotencyKey": "advance"}
    later = {"frozenTime": "2020-03-01T00:00:00Z"}
    api.write("testClockAdvance", **advance)
    api.write("testClockAdvance", **clock, **later)
    assert api.write("testClockAdvance", "frozenTime", **advance) == later


@pytest.mark.parametrize(
    ("kind", "field"), [("invoice", "description"), ("taxId", "value"), ("promotionCode", "code")]
)
def test_a_retried_delete_gives_the_object_again_until_its_customer_is_erased(
    api, shop, database_url, kind, field
):
    id = api.create()
    owned = {
        "invoice": lambda: shop.draft(id, description=MARKER),
        "taxId": lambda: api.write(
            "taxIdCreate", customer=id, input={"type": "hk_br", "value": MARKER}
        )["id"],
        "promotionCode": lambda: api.write(
            "promotionCodeCreate",
            coupon=shop.coupon(percentOff=5),
            input={"code": MARKER, "customer": id},
        )["id"],
    }[kind]()

    def delete():
        return api.attempt(f"{kind}Delete", f"id {field}", id=owned, idempotencyKey="k")

    deleted = delete()
    assert MARKER in deleted[kind][field].lower()
    events = api.query("events", "totalCount")
    assert delete() == deleted
    assert api.query("events", "totalCount") == events
    assert api.refusal(f"{kind}Delete", id=owned) == ["NOT_FOUND id"]
    api.write("customerErase", id=id)
    assert tables_with_marker(database_url) == files_with_marker(database_url) == []
    assert MARKER not in str(delete()).lower()


def test_so_does_that_of_a_webhook_endpoint_with_no_copy_of_its_secret(start, database_url):
    api = start(webhook_allowed_hosts="127.0.0.1").api()
    with receiver() as hooks:
        created = api(
            "mutation($url: String!) { webhookEndpointCreate(url: $url) {"
            " secret webhookEndpoint { id url } } }",
            url=hooks.url,
        )["webhookEndpointCreate"]
        endpoint = created["webhookEndpoint"]
        for _ in range(2):
            deleted = api.write(
                "webhookEndpointDelete", "id url", id=endpoint["id"], idempotencyKey="k"
            )
            assert deleted == endpoint
    assert created["secret"] not in repr(sql(database_url, "SELECT * FROM idempotency_records"))
