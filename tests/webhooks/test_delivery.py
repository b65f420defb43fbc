import threading
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from gateway.webhooks import addresses
from tests.support.processes import eventually
from tests.support.receivers import receiver

DELIVERY = "id status nextAttemptAt event { type } attempts { at responseStatus error }"


@pytest.fixture
def gateway(start, clock):
    clock.now = datetime.now(UTC)  # the verifier refuses an old timestamp
    return start(webhook_allowed_hosts="127.0.0.1")


def register(api, url, **arguments):
    document = """mutation($url: String!, $types: [String!]) {
      webhookEndpointCreate(url: $url, types: $types) { webhookEndpoint { id } secret }
    }"""
    created = api(document, url=url, **arguments)["webhookEndpointCreate"]
    return created["webhookEndpoint"]["id"], created["secret"]


def tried(api, endpoint, times=1):
    """The endpoint's newest delivery, once it has this many attempts."""

    def newest():
        selection = f"... on WebhookEndpoint {{ deliveries {{ nodes {{ {DELIVERY} }} }} }}"
        nodes = api.query("node", selection, id=endpoint)["deliveries"]["nodes"]
        return nodes and len(nodes[0]["attempts"]) == times and nodes[0]

    return eventually(newest)


def test_the_chosen_events_arrive_signed(gateway, api):
    api.create(name="Before")
    wanted = [
        f"customer.{ending}"
        for ending in (
            "created",
            "updated",
            "deleted",
            "payment_method_attached",
            "payment_method_detached",
            "tax_id_invalidated",
        )
    ]
    with receiver() as hooks:
        _, secret = register(api, hooks.url, types=wanted)
        gateway.api(live=True).create()
        id, method = api.create(), api.write("paymentMethodCreate", input={"type": "link"})["id"]
        api.update(id, name="Åsa")
        api.write("paymentMethodAttach", id=method, customer=id)
        api.write("paymentMethodDetach", id=method)
        tax_id = api.write("taxIdCreate", customer=id, input={"type": "ae_trn", "value": "1"})["id"]
        api.write("taxIdVerify", id=tax_id, status="UNVERIFIED")
        api.write("customerDelete", id=id)
        eventually(lambda: len(hooks.requests) == 6)
    bodies = [Webhook(secret).verify(each.body, each.headers) for each in hooks.requests]
    assert sorted(body["type"] for body in bodies) == sorted(wanted)
    assert {body["customerId"] for body in bodies} == {id}


def test_retries_last_three_days_and_a_replay_starts_again(api, clock):
    with receiver(lambda _: 500) as hooks:
        endpoint, _ = register(api, hooks.url)
        api.create()
        start = clock.now
        for times in range(1, 10):
            clock.now = datetime.fromisoformat(tried(api, endpoint, times)["nextAttemptAt"])
            eventually(lambda times=times: len(hooks.requests) > times)
        delivery = tried(api, endpoint, 10)
        assert (delivery["status"], delivery["nextAttemptAt"]) == ("FAILED", None)
        assert timedelta(hours=66) < clock.now - start < timedelta(hours=76)
        hooks.answer = lambda _: 202
        api.write("webhookDeliveryReplay", id=delivery["id"])
        assert tried(api, endpoint, 11)["status"] == "SUCCEEDED"
    assert len({each.headers["webhook-id"] for each in hooks.requests}) == 1


def test_410_disables_the_endpoint_and_a_redirect_is_not_followed(api):
    with receiver(
        lambda each: 410 if each.path == "/gone" else (307, {}, {"location": "/elsewhere"})
    ) as hooks:
        (gone, _), (moved, _) = register(api, hooks.url + "/gone"), register(api, hooks.url)
        api.create()
        assert tried(api, moved)["attempts"][0]["error"] == "The endpoint answered 307."
        assert api.refusal("webhookDeliveryReplay", id=tried(api, gone)["id"]) == [
            "INVALID_STATE id"
        ]
        api.write("webhookEndpointDelete", id=moved)
        api.create()
        api.write(
            "webhookEndpointUpdate", id=gone, input={"enabled": True, "url": hooks.url + "/new"}
        )
        later = api.create()
        eventually(lambda: hooks.requests[2:])
    assert [(each.path, each.json["customerId"]) for each in hooks.requests[2:]] == [
        ("/new", later)
    ]


def test_both_secrets_sign_during_the_overlap(api, clock):
    with receiver() as hooks:
        endpoint, old = register(api, hooks.url)
        rotate = (
            "mutation($id: ID!) { webhookEndpointRotateSecret(id: $id, overlap: 60) { secret } }"
        )
        new = api(rotate, id=endpoint)["webhookEndpointRotateSecret"]["secret"]
        api.create()
        eventually(lambda: hooks.requests)
        clock.advance(seconds=60)
        api.create()
        eventually(lambda: hooks.requests[1:])
    during, after = hooks.requests
    for secret, request in ((old, during), (new, during), (new, after)):
        assert Webhook(secret).verify(request.body, request.headers)
    with pytest.raises(WebhookVerificationError):
        Webhook(old).verify(after.body, after.headers)


def test_a_hanging_endpoint_delays_no_other_and_two_instances_send_once(start, api):
    start(webhook_allowed_hosts="127.0.0.1")
    release = threading.Event()
    with receiver(lambda _: release.wait(60) and 200) as slow, receiver() as quick:
        register(api, slow.url), register(api, quick.url)
        ids = [api.create() for _ in range(40)]
        eventually(lambda: len(quick.requests) >= 40 and slow.requests, seconds=12)
        assert len(slow.requests) < 40
        release.set()
        eventually(lambda: len(slow.requests) >= 40)
    for hooks in (slow, quick):
        assert Counter(each.json["customerId"] for each in hooks.requests) == Counter(ids)


def test_erasure_reaches_a_queued_delivery(api, clock):
    with receiver(lambda _: 503) as hooks:
        endpoint, _ = register(api, hooks.url, types=["customer.created"])
        id = api.create(name="Ada")
        tried(api, endpoint)
        api.write("customerErase", id=id)
        clock.advance(seconds=5)
        tried(api, endpoint, 2)
    assert [b"Ada" in each.body for each in hooks.requests] == [True, False]


def test_the_address_is_checked_as_it_is_connected_to(start, monkeypatch):
    # As if a name that looked public had resolved to loopback.
    monkeypatch.setattr(addresses, "fault_of", lambda url: None)
    api = start().api()
    with receiver() as hooks:
        endpoint, _ = register(api, hooks.url.replace("127.0.0.1", "localhost"))
        api.create()
        assert tried(api, endpoint)["attempts"][0]["error"] == "The host has no public address."
    assert hooks.requests == []


def test_a_misspelt_type_is_refused_and_only_an_admin_manages_endpoints(gateway, api):
    url = "http://127.0.0.1:9"
    assert api.refusal(
        "webhookEndpointCreate", url=url, types=["invoice.*", "customer.craeted"]
    ) == ["INVALID types.1"]
    assert api.refusal("webhookEndpointCreate", url=url, types=[]) == ["INVALID types"]
    lesser = gateway.api("customers:read", "billing:read", "billing:write")
    assert lesser.query_error("webhookEndpoints", "totalCount")[0] == "FORBIDDEN"
    assert lesser.query("node", "id", id=register(api, url)[0]) is None
