import pytest
from playwright.sync_api import expect

from tests.examples.controls import card, enter, press, submit


@pytest.fixture
def visit(example, page):
    return lambda id: page.goto(f"{example.origin}/#customer={id}")


def test_billing_tags_addresses_and_history(api, page, visit, audit):
    id = api.create(name="Ines Roca", currency="kwd", balance=-1234, tags=["Old"])
    lines = [{"description": "Audit", "unitAmount": 5000}]
    draft = api.write("invoiceCreate", customer=id, input={"currency": "eur", "lines": lines})
    visit(id)
    expect(card(page, "Billing")).to_contain_text("-KWD 1.234")
    number = api.write("invoiceFinalize", "number", id=draft["id"])["number"]
    expect(card(page, "Billing").locator("tbody tr")).to_contain_text([number])
    expect(card(page, "Billing")).to_contain_text("€50.00")

    enter(page, New_tag="New")
    page.keyboard.press("Enter")
    expect(card(page, "Tags")).to_contain_text("New")
    press(page, "Remove Old")
    expect(card(page, "Tags")).not_to_contain_text("Old")
    expect(card(page, "History")).to_contain_text("Customer updated: tags")

    press(page, "Add address")
    submit(page, Label="Studio")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_be_visible()
    submit(page, City="Girona")
    press(page, "Edit Studio")
    submit(page, Street="Carrer Nou 1")
    expect(card(page, "Addresses")).to_contain_text("Carrer Nou 1, Girona")
    audit()
    press(page, "Remove Studio")
    submit(page, "Remove")
    expect(card(page, "Addresses")).to_contain_text("No saved addresses")
    expect(card(page, "Addresses")).to_be_focused()
    assert api.customer(id, "tags addresses { totalCount }") == {
        "tags": ["New"],
        "addresses": {"totalCount": 0},
    }


def test_after_a_version_conflict_the_newer_record_is_offered(api, page, visit, audit):
    id, dialog = api.create(name="Tove Berg"), page.get_by_role("dialog")
    visit(id)
    press(page, "Edit")
    api.update(id, name="Tove Lund")
    submit(page, City="Malmö")
    expect(dialog.get_by_role("listitem")).to_have_text(["Name: Tove Lund"])
    assert api.customer(id, "address { city }") == {"address": None}
    audit()
    submit(page, "Save my changes over it")
    expect(dialog).to_have_count(0)
    expect(page.get_by_role("button", name="Edit", exact=True)).to_be_focused()
    saved = api.customer(id, "name address { city }")
    assert saved == {"name": "Tove Lund", "address": {"city": "Malmö"}}

    press(page, "Edit")
    api.update(id, address={"city": "Lund"})
    submit(page, City="Ystad")
    press(dialog, "Use the newer record")
    expect(dialog.get_by_label("City")).to_have_value("Lund")
    submit(page, Phone="040 123")
    expect(dialog).to_have_count(0)
    saved = api.customer(id, "phone address { city }")
    assert saved == {"phone": "040 123", "address": {"city": "Lund"}}


def test_a_form_says_that_its_customer_has_gone_and_writes_nothing(api, page, visit):
    kept, id = api.create(name="Nuala Keane"), api.create(name="Nuala Kean")
    alert = page.get_by_role("dialog").get_by_role("alert")
    visit(id)
    press(page, "Edit")
    api.write("customerDelete", id=id)
    expect(alert).to_contain_text("has just been deleted")
    api.write("customerRestore", id=id)
    expect(alert).to_have_count(0)
    api.write("customerMerge", id=id, into=kept)
    expect(alert).to_contain_text("has just been merged")
    submit(page, City="Cork")
    expect(alert).to_contain_text("has just been merged")

    api.write("customerUnmerge", id=id)
    expect(alert).to_have_count(0)
    submit(page)
    submit(page, "Save my changes over it")
    expect(page.get_by_role("dialog")).to_have_count(0)
    addresses = [api.customer(each, "address { city }")["address"] for each in (kept, id)]
    assert addresses == [None, {"city": "Cork"}]


def test_a_duplicate_is_previewed_merged_and_taken_out_again(api, page, visit, audit):
    kept = api.create(name="Bronwen Tudor", email="bronwen@example.net")
    other = api.create(name="Bronwyn Tudor", email="bronwen@example.net", tags=["Guest"])
    api.write("addressCreate", customer=other, input={"address": {"city": "Bangor"}})
    visit(kept)
    press(page, "Review merge of Bronwyn Tudor", role="link")
    expect(card(page, "Records")).to_contain_text("Saved address1 will move")
    press(page, "Bronwen Tudor", role="radio", key="ArrowDown")
    audit()
    press(page, "Merge")
    expect(page.get_by_role("heading", level=1)).to_have_text("Bronwyn Tudor")
    expect(card(page, "Addresses")).to_contain_text("Bangor")
    assert api.customer(other, "id tags") == {"id": kept, "tags": ["Guest"]}
    audit()

    press(page, "Undo merge")
    expect(page.get_by_role("heading", level=1)).to_have_text("Bronwen Tudor")
    expect(page.get_by_role("button", name="Undo merge")).to_have_count(0)
    assert api.customer(other, "id") == {"id": other}


def test_a_merge_that_cannot_be_made_says_why(example, api, page):
    id, deleted = api.create(name="Here"), api.create(name="Gone")
    api.write("customerDelete", id=deleted)
    preview = api.query("customerMergePreview", "blockers { message }", id=deleted, into=id)
    page.goto(f"{example.origin}/#merge={deleted}&into={id}")
    expect(page.get_by_role("alert")).to_have_text(preview["blockers"][0]["message"])
    expect(page.get_by_role("button", name="Merge")).to_have_count(0)
