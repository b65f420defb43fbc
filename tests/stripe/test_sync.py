"""`gateway stripe sync`, and the syncs that servers run by themselves."""

from datetime import timedelta

import pytest

from gateway.storage.conditions import ALWAYS
from gateway.stripe import client, jobs, sync
from gateway.stripe.jobs import Job
from gateway.stripe.tables import StripeJob
from tests.support.clients import at_once
from tests.support.processes import eventually
from tests.support.receivers import receiver

pytest_plugins = ["tests.stripe.mirroring"]


@pytest.fixture(autouse=True)
def small_and_quick(monkeypatch):
    monkeypatch.setattr(client, "PAGE", 2)
    monkeypatch.setattr(sync, "PAGE", 2)
    monkeypatch.setattr(client, "RETRY_DELAYS", (0, 0, 0, 0))


def listings(stripe, name):
    return [each for each in stripe.requests if each.path == f"/v1/{name}"]


def after(customer):
    return lambda request: request.params.get("starting_after") == customer["id"]


def test_a_backfill_and_then_what_happened_since(stripe_command, mirrored, clock, api):
    a, b, _ = (mirrored.customers.create(name=name) for name in "ABC")
    mirrored.payment_methods.attach(a, default=True)
    source, tax_id = mirrored.payment_methods.attach_source(a), mirrored.tax_ids.create(a)
    clock.advance(hours=1)
    mirrored.faults.rate_limit("/v1/invoices", times=3)
    mirrored.faults.server_error("/v1/coupons")
    mirrored.faults.drop("/v1/subscriptions")
    assert (ran := stripe_command("sync")).code == 0, ran.output
    owned = "paymentMethods { totalCount } taxIds { totalCount } defaultSource { id }"
    assert [*api.customer(a["id"], owned).values()] == [
        {"totalCount": 2},
        {"totalCount": 1},
        {"id": source["id"]},
    ]

    clock.advance(hours=1)
    mirrored.customers.update(a, name="A2"), mirrored.customers.create(name="D")
    mirrored.customers.delete(b), mirrored.tax_ids.delete(tax_id)
    mirrored.payment_methods.detach(source)
    mirrored.requests.clear()
    assert (ran := stripe_command("sync")).code == 0, ran.output
    assert sorted(api.names()) == ["A2", "C", "D"]
    assert [*api.customer(a["id"], owned).values()] == [{"totalCount": 1}, {"totalCount": 0}, None]
    assert listings(mirrored, "customers") == []


@pytest.mark.parametrize("is_deleted", [False, True], ids=["as it was", "after a deletion"])
def test_an_interrupted_backfill_goes_on(stripe_command, mirrored, clock, api, is_deleted):
    customers = [mirrored.customers.create(name=name) for name in "ABCDE"]
    clock.advance(hours=1)
    mirrored.faults.server_error(after(customers[3]), times=3)
    ran = stripe_command("sync")
    assert ran.code == 1 and "Run this again" in ran.output
    assert sorted(api.names()) == ["D", "E"]
    mirrored.requests.clear()
    if is_deleted:
        mirrored.customers.delete(customers[3])
    assert stripe_command("sync").code == 0
    assert sorted(api.names()) == list("ABCE" if is_deleted else "ABCDE")
    assert after(customers[3])(listings(mirrored, "customers")[0])


def test_a_page_that_is_always_refused_ends_the_run(stripe_command, mirrored):
    customers = [mirrored.customers.create() for _ in range(3)]
    fault = mirrored.faults.refuse(after(customers[1]), "No such page.", times=5)
    ran = stripe_command("sync")
    assert (ran.code, fault.hits) == (1, 2) and "No such page." in ran.output


def test_after_a_gap_a_full_read_notices_deletions(stripe_command, mirror_by, mirrored, clock):
    ada, gone = mirrored.customers.create(name="Ada"), mirrored.customers.create(name="Gone")
    coupon, draft = mirrored.coupons.create(), mirrored.invoices.create(ada, 5)
    card, tax_id = mirrored.payment_methods.attach(ada), mirrored.tax_ids.create(ada)
    source, discount = (
        mirrored.payment_methods.attach_source(ada),
        mirrored.discounts.apply(ada, coupon),
    )
    mirror = mirror_by("sync")
    mirror.follow()
    own = mirror.shop.draft(ada["id"])
    mirror.api.create(name="Local")

    mirrored.customers.delete(gone), mirrored.discounts.remove(discount)
    mirrored.coupons.delete(coupon), mirrored.invoices.delete(draft)
    mirrored.payment_methods.detach(card), mirrored.payment_methods.detach(source)
    mirrored.tax_ids.delete(tax_id)
    clock.advance(days=31)
    ran = stripe_command("sync")
    assert ran.code == 0 and "everything is read again" in ran.output
    assert sorted(mirror.api.names()) == ["Ada", "Local"]
    owned = "discount { id } paymentMethods { totalCount } taxIds { totalCount }"
    assert mirror.read(ada, owned) == [None, 0, 0]
    assert mirror.shop.list(ada["id"], "invoices", "id") == [own]
    assert mirror.read(coupon, "deleted") is True


def test_one_object_never_blocks_the_rest(stripe_command, mirrored, clock, api):
    assert stripe_command("sync").code == 0
    ada, grace = (mirrored.customers.create(name=name) for name in ("Ada", "Grace"))
    mirrored.customers.create(name="Erin")
    mirrored.faults.refuse(f"/v1/customers/{ada['id']}/sources")
    mirrored.faults.refuse(f"/v1/customers/{grace['id']}")
    clock.advance(hours=1)
    ran = stripe_command("sync")
    assert ran.code == 3
    assert f"{ada['id']}: sources is left out" in ran.output and grace["id"] in ran.output
    assert sorted(api.names()) == ["Ada", "Erin", "Grace"]  # the last as its event has it
    assert stripe_command("sync").code == 0


def test_a_wrong_setup_gets_one_line_with_its_cause(stripe_command, mirrored):
    def failure(*options, **settings):
        ran = stripe_command("sync", *options, **settings)
        assert ran.code == 1 and "\n" not in ran.output and "again" not in ran.output
        return ran.output

    assert "GATEWAY_STRIPE_API_BASE" in failure(stripe_api_base=f"{mirrored.url}/wrong")
    with receiver() as other_server:
        assert "GATEWAY_STRIPE_API_BASE" in failure(stripe_api_base=other_server.url)
    assert "GATEWAY_STRIPE_API_KEY" in failure(stripe_api_key="sk_test_unknown")
    assert "without --live" in failure("--live")
    mirrored.missing_permissions = {"rak_invoice_read"}
    assert "rak_invoice_read" in failure(stripe_api_key=mirrored.restricted_key)


def test_servers_sync_by_themselves_one_at_a_time(mirror_by, mirrored, clock):
    def wait_until_synced(name):
        eventually(lambda: one.api.names() == [name])
        eventually(lambda: one.gateway.run(job.state).succeeded_at == clock.now)

    ada = mirrored.customers.create(name="Ada")
    held = mirrored.faults.delay("/v1/customers")
    one = mirror_by("sync", stripe_sync_interval=300)
    job = Job(one.gateway.backend, "sync", livemode=False)
    held.wait()
    made = len(mirrored.requests)
    two = mirror_by("sync", stripe_sync_interval=300)
    two.gateway.run_tasks()
    assert len(mirrored.requests) == made
    held.clear()
    wait_until_synced("Ada")

    mirrored.customers.update(ada, name="Ada King")
    made = len(mirrored.requests)
    clock.advance(seconds=299)
    one.gateway.run_tasks(), two.gateway.run_tasks()
    assert len(mirrored.requests) == made
    clock.advance(seconds=1)
    at_once(lambda each: each.gateway.run_tasks(), [one, two])
    wait_until_synced("Ada King")
    assert [each.path for each in mirrored.requests[made:]].count(f"/v1/customers/{ada['id']}") == 1


def test_a_server_that_stalled_gives_way(mirror_by, mirrored, clock, monkeypatch):
    monkeypatch.setattr(jobs, "TURN_SECONDS", 0.03)
    mirrored.customers.create(name="Ada")
    held = mirrored.faults.delay("/v1/customers")
    mirror = mirror_by("sync")
    backend = mirror.gateway.backend
    stalled = mirror.gateway.http.portal.start_task_soon(sync.sync_if_due, backend)
    held.wait()

    async def take_over():
        theirs = {"holder": "another", "held_until": clock.now + timedelta(hours=1)}
        await backend.database.transact(lambda each: each.update(StripeJob, ALWAYS, theirs))

    mirror.gateway.run(take_over)
    stalled.result(timeout=10)
    assert listings(mirrored, "invoices") == []
