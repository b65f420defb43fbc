from datetime import UTC, datetime

import pytest

from tests.support.stripe_objects import WEBHOOK_SECRET, customer, event, send_event

YES = {"state": "SUBSCRIBED", "source": "checkout"}
ADA = {"email": "ada@example.com", "phone": "+1 415 555 0101", "address": {"country": "US"}}
DETAILS = "marketingConsent { email { state changedAt source } }"
HEADER = "id,email,marketing_consent_email_state,marketing_consent_email_changed_at\n"


@pytest.fixture
def ada(api):
    given = ADA | {"marketingConsent": {"email": YES, "sms": YES}, "tags": ["VIP"]}
    return api.write("customerCreate", id="cus_1", input=given)["id"]


def states(api):
    found = api.customer("cus_1", "marketingConsent { email { state } sms { state } }")
    return [each["state"] for each in found["marketingConsent"].values()]


def details(api):
    return api.customer("cus_1", DETAILS)["marketingConsent"]["email"]


def test_a_consent_is_replaced_whole_and_repeating_it_is_no_change(api, clock, ada):
    assert details(api) == YES | {"changedAt": "2026-01-31T09:00:00Z"}
    clock.advance(hours=1)
    assert api.update(ada, "version", marketingConsent={"email": YES}) == {"version": 1}
    api.update(ada, marketingConsent={"email": {"state": "UNSUBSCRIBED"}})
    assert details(api) == {
        "state": "UNSUBSCRIBED",
        "changedAt": "2026-01-31T10:00:00Z",
        "source": None,
    }
    assert states(api) == ["UNSUBSCRIBED", "SUBSCRIBED"]
    api.update(ada, marketingConsent={"sms": None})
    assert states(api) == ["UNSUBSCRIBED", "NOT_SUBSCRIBED"]
    api.update(ada, marketingConsent=None)
    assert states(api) == ["NOT_SUBSCRIBED", "NOT_SUBSCRIBED"]


def test_a_future_time_and_a_long_source_are_refused(api, ada):
    for given, expected in [
        ({"changedAt": "2026-02-01T00:00:00Z"}, "INVALID input.marketingConsent.sms.changedAt"),
        ({"source": "x" * 256}, "TOO_LONG input.marketingConsent.sms.source"),
    ]:
        changes = {"marketingConsent": {"sms": YES | given}}
        assert api.refusal("customerUpdate", id=ada, input=changes) == [expected]


@pytest.mark.parametrize("route", ["mutation", "import", "stripe"])
def test_a_new_contact_resets_its_consent_and_a_respelling_does_not(start, api, load, ada, route):
    gateway = start(stripe_webhook_secret=WEBHOOK_SECRET)
    steps = [
        ("ADA@Example.com", "(415) 555-0101", ["SUBSCRIBED", "SUBSCRIBED"]),
        ("new@example.com", "+14155550101", ["NOT_SUBSCRIBED", "SUBSCRIBED"]),
        ("ada@example.com", "+14155550102", ["NOT_SUBSCRIBED", "NOT_SUBSCRIBED"]),
    ]
    for second, (email, phone, expected) in enumerate(steps):
        contact = {"email": email, "phone": phone}
        if route == "mutation":
            api.update(ada, **contact)
        elif route == "import":
            load(f"id,email,phone\n{ada},{email},{phone}\n")
        else:
            changed = event("customer.updated", second, customer(**contact))
            assert send_event(gateway, changed) == 200
        assert api.customer(ada, "email phone tags") == contact | {"tags": ["VIP"]}
        assert states(api) == expected


def test_the_write_that_changes_the_email_may_give_its_consent(api, clock, ada):
    clock.advance(hours=1)
    api.update(ada, email="new@example.com", marketingConsent={"email": YES})
    assert details(api) == YES | {"changedAt": "2026-01-31T10:00:00Z"}


def test_only_a_newer_time_lets_an_import_undo_an_opt_out(api, load, ada):
    opt_out = {"state": "UNSUBSCRIBED", "changedAt": "2025-06-01T00:00:00Z", "source": None}
    api.update(ada, marketingConsent={"email": opt_out})
    for at in ("", "2025-05-31T00:00:00Z", "2025-06-01T00:00:00Z", "2099-01-01T00:00:00Z"):
        assert "may be newer, and is kept" in load(f"{HEADER}{ada},ada@example.com,yes,{at}\n")
    assert "may be newer" in load(f"{HEADER}{ada},ada@example.com,no,\n", "--dry-run")
    load([customer(marketing_consent=None)])
    assert details(api) == opt_out
    load(f"{HEADER}{ada},ada@example.com,yes,2025-06-02T00:00:00Z\n")
    assert details(api) == opt_out | {"state": "SUBSCRIBED", "changedAt": "2025-06-02T00:00:00Z"}


def test_an_import_leaves_out_a_future_time(api, load):
    assert "in the future" in load(f"{HEADER}cus_1,ada@example.com,yes,2099-01-01T00:00:00Z\n")
    assert datetime.fromisoformat(details(api)["changedAt"]) <= datetime.now(UTC)


def test_erasure_forgets_consent(api, ada):
    erased = api.write("customerErase", DETAILS, id=ada)["marketingConsent"]["email"]
    assert erased == {"state": "NOT_SUBSCRIBED", "changedAt": None, "source": None}


def test_a_token_cannot_choose_the_time(api):
    id = api.create(email="ada@example.com")
    backdated = {"email": {"state": "SUBSCRIBED", "changedAt": "2001-01-01T00:00:00Z"}}
    token = api.token(id, allow=["CONSENT"])
    reply = token.attempt("customerUpdate", id=id, input={"marketingConsent": backdated})
    assert [each["field"][-1] for each in reply["userErrors"]] == ["changedAt"]
