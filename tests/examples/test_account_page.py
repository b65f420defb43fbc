import httpx2
from playwright.sync_api import expect

from tests.examples.controls import card, press, submit
from tests.support.clients import Api

ADA = "cus_sample_ada"


def test_a_customer_looks_after_the_account_with_trusted_documents(example, api, page, audit):
    sent = []
    page.on("request", lambda request: "graphql" in request.url and sent.append(request))
    page.goto(f"{example.origin}/account.html")
    expect(card(page, "Invoices")).to_contain_text("ADA-0001")
    audit()

    api.write("customerTokensRevoke", id=ADA)  # the page must get itself another
    press(page, "Edit")
    api.update(ADA, phone="+1 415 555 0199")
    submit(page, City="Oakland")
    expect(page.get_by_role("dialog").get_by_role("listitem")).to_contain_text(["555 0199"])
    submit(page, "Save my changes over it")
    expect(card(page, "Details")).to_contain_text("Oakland")

    press(page, "Send me news by email", role="checkbox", key="Space")
    expect(page.get_by_role("checkbox")).not_to_be_checked()
    press(page, "End subscription")
    audit()
    submit(page, "End it")
    expect(card(page, "Subscriptions")).to_contain_text("Ends on")
    selection = "marketingConsent { email { state } } subscriptions { nodes { cancelAtPeriodEnd } }"
    assert api.customer(ADA, selection) == {
        "marketingConsent": {"email": {"state": "UNSUBSCRIBED"}},
        "subscriptions": {"nodes": [{"cancelAtPeriodEnd": True}]},
    }

    assert {frozenset(request.post_data_json) for request in sent} == {
        frozenset({"documentId", "variables"})
    }
    token = sent[-1].headers["authorization"].removeprefix("Bearer ")
    assert Api(api.http, token).error("{ viewer { name } }")[0] == "TRUSTED_DOCUMENT_REQUIRED"


def test_only_the_page_itself_gets_a_token(example):
    def status(origin):
        url = f"{example.origin}/token"
        return httpx2.post(url, headers={"origin": origin}, trust_env=False).status_code

    assert [status(example.origin), status("https://elsewhere.example")] == [200, 404]
