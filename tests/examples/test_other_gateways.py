"""The back office, signed in to a gateway that `make example` did not start."""

from playwright.sync_api import expect

from tests.examples.controls import card, enter, press, submit
from tests.stripe.linked import settings_for
from tests.stripe_stand_in.stand_in import StripeStandIn
from tests.support.processes import create_key, running_server


def sign_in(page, server, credential):
    enter(page, Gateway_URL=server.url, API_key_or_staff_JWT=credential)
    page.keyboard.press("Enter")


def test_a_key_is_checked_used_and_kept_nowhere(example, database_url, page, audit):
    key, urls = create_key(database_url), []
    page.on("request", lambda request: urls.append(request.url))
    page.on("websocket", lambda socket: urls.append(socket.url))
    with running_server(database_url, cors_origins=example.origin) as server:
        api = server.api(key)
        id = api.create(name="Grace")
        page.goto(example.origin)
        press(page, "Sign out")
        sign_in(page, server, "wrong")
        _, refusal = server.api("wrong").query_error("customers", "totalCount")
        expect(page.get_by_role("alert")).to_have_text(refusal)
        audit()
        sign_in(page, server, create_key(database_url, "--scope", "customers:read"))
        expect(page.get_by_role("alert")).to_contain_text("needs the scope billing:read")

        sign_in(page, server, key)
        press(page, "Grace", role="link")
        api.update(id, name="Grace Sample")
        expect(page.get_by_role("heading", level=1)).to_have_text("Grace Sample")
        stored = page.evaluate("JSON.stringify([localStorage, sessionStorage, document.cookie])")
        assert key not in stored + page.url + "".join(urls)


def test_a_gateway_closed_to_the_origin_is_explained(example, sqlite_url, page):
    with running_server(sqlite_url) as server:
        page.goto(example.origin)
        press(page, "Sign out")
        sign_in(page, server, "any")
        expect(page.get_by_role("alert")).to_contain_text(f"lacks {example.origin}")


def test_a_change_that_stripe_refused_is_shown_and_sent_again(example, sqlite_url, page, audit):
    key = create_key(sqlite_url)
    with (
        StripeStandIn() as stripe,
        running_server(
            sqlite_url, cors_origins=example.origin, **settings_for(stripe, "all")
        ) as server,
    ):
        server.api(key).create(name="Grace")
        page.goto(example.origin)
        press(page, "Sign out")
        sign_in(page, server, key)
        press(page, "Grace", role="link")
        expect(card(page, "Stripe")).to_contain_text("In sync")

        fault = stripe.faults.refuse("POST /v1/customers/", "Not that name.")
        press(page, "Edit")
        submit(page, Name="Grace Sample")
        expect(card(page, "Stripe")).to_contain_text("Not that name.")
        audit()
        fault.clear()
        press(page, "Send it again")
        expect(card(page, "Stripe")).to_contain_text("In sync")
        assert [each["name"] for each in stripe.all("customer")] == ["Grace Sample"]
