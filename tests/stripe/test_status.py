"""`gateway stripe status`."""

from tests.stripe_stand_in.stand_in import StripeStandIn
from tests.support.processes import eventually

pytest_plugins = ["tests.stripe.mirroring"]


def test_it_shows_the_last_sync_and_a_failure_since(stripe_command, clock):
    assert stripe_command("status").output.splitlines() == [
        "Stripe in test mode; writing: off.",
        "Last sync: never",
        "Waiting to be sent: 0",
        "Refused by Stripe: 0",
        "Left out of what Stripe sent: 0",
    ]
    stripe_command("sync")
    clock.advance(hours=1)
    stripe_command("sync", stripe_api_key="sk_test_unknown")
    assert stripe_command("status").output.splitlines()[1:3] == [
        "Last sync: 2026-01-31T09:00:00Z",
        "  Failed at 2026-01-31T10:00:00Z: Stripe does not know the key in GATEWAY_STRIPE_API_KEY",
    ]
    assert "Last sync: never" in stripe_command("status", "--live").output
    stripe_command("sync")
    assert "Failed" not in stripe_command("status").output


def test_it_shows_what_was_left_out_of_events(stripe_command, mirror_by, mirrored):
    mirror, ada = mirror_by("events+key"), mirrored.customers.create(name="Ada")
    card = mirrored.payment_methods.attach(ada, metadata={"note": "4242424242424242"})
    subscription = mirrored.subscriptions.create(ada, status="hibernating")
    invoice = mirrored.invoices.create(ada, *[1] * 11)
    mirrored.faults.refuse("/lines")
    assert {mirror.post(each).status_code for each in mirrored.webhooks.take() * 2} == {200}
    assert mirror.read(card, "card { last4 }") == "4242"
    shown = stripe_command("status").output
    assert "Left out of what Stripe sent: 3" in shown and "42424242" not in shown
    assert f"{card['id']} metadata: Remove the card number" in shown
    assert f"{subscription['id']} (all of it): status: Use one of" in shown
    assert f"{invoice['id']} lines: Stripe answered 400." in shown


def test_it_shows_what_waits_and_what_stripe_refused(command, start, clock):
    with StripeStandIn(clock) as stripe:
        refused, waiting = (stripe.customers.create()["id"] for _ in range(2))
        stripe.faults.refuse(f"POST /v1/customers/{refused}", "Not this name.")
        stripe.faults.server_error(f"POST /v1/customers/{waiting}", times=None)
        settings = {"stripe_api_key": stripe.api_key, "stripe_api_base": stripe.url}
        assert command("stripe", "sync", **settings).code == 0
        api = start(stripe_write="updates", **settings).api()
        api.update(refused, name="Ada"), api.update(waiting, name="Grace")

        def status_once_both_were_tried():
            shown = command("stripe", "status", stripe_write="updates").output
            return "Held up" in shown and "Not this name." in shown and shown

        shown = eventually(status_once_both_were_tried)
    assert shown.startswith("Stripe in test mode; writing: updates.")
    assert shown.splitlines()[2:7] == [
        "Waiting to be sent: 1",
        "  The oldest is from 2026-01-31T09:00:00Z.",
        "  Held up by: An unknown error occurred",
        "Refused by Stripe: 1",
        f"  {refused}: Not this name.",
    ]
