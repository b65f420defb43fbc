from playwright.sync_api import expect

from tests.examples.controls import card, enter, press, submit


def names(page):
    return page.locator("tbody a")


def total(page, label):
    return page.locator(".totals div", has_text=label).locator("dd")


def test_filters_sorts_totals_and_pages_agree_with_the_api(example, api, page, audit):
    page.goto(example.origin)
    expect(names(page)).to_have_text(api.names(first=25))
    audit()

    page.get_by_label("Type").select_option("Business")
    page.get_by_label("Sort").select_option("Name")
    found = api.names(filter={"type": "BUSINESS"}, sort="NAME_ASC", first=100)
    assert 50 < len(found) < 100
    expect(names(page)).to_have_text(found[:25])
    expect(total(page, "Customers")).to_have_text(str(len(found)))
    press(page, "Show more")
    expect(names(page)).to_have_text(found[:50])

    for balance in (-1200, -34, 99):
        api.create(
            name="Kyoto",
            type="BUSINESS",
            address={"country": "JP"},
            currency="jpy",
            balance=balance,
        )
    page.get_by_label("Country").select_option("JP")
    enter(page, Query="balance<0")
    page.keyboard.press("Enter")
    query = "type:business country:jp balance<0"
    expect(total(page, "Balances")).to_have_text("-¥1,234")
    page.reload()
    expect(names(page)).to_have_text(api.names(query=query, sort="NAME_ASC"))

    enter(page, Query="colour:red")
    page.keyboard.press("Enter")
    _, mistake = api.query_error("customers", "totalCount", query="colour:red")
    expect(page.get_by_role("alert")).to_have_text(mistake)
    enter(page, Query="nobody at all")
    page.keyboard.press("Enter")
    expect(page.get_by_text("No customers found")).to_be_visible()


def test_a_search_forgives_a_typo_and_leads_to_the_customer(example, api, page, audit):
    api.create(name="Wilhelmina Quarrendon")
    page.goto(example.origin)
    enter(page, Search="wilhelmina quarrnedon")
    expect(page.get_by_role("listitem")).to_contain_text(["name with 1 typo"])
    audit()
    press(page, "Wilhelmina Quarrendon", role="link")
    expect(page.get_by_role("heading", level=1)).to_have_text("Wilhelmina Quarrendon")
    expect(page.get_by_role("heading", level=1)).to_be_focused()


def test_a_bulk_tag_reaches_the_chosen_rows_and_other_changes_show_live(example, api, page, audit):
    ids = [api.create(name=f"Bulk {letter}", tags=["Bulk"]) for letter in "ABC"]
    page.goto(f"{example.origin}/#tag=Bulk&sort=NAME_ASC")
    press(page, "Select all shown", role="checkbox", key="Space")
    press(page, "Select Bulk B", role="checkbox", key="Space")
    enter(page, Tag_to_add="Fair")
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_have_text("Tagged 2 customers with “Fair”.")
    assert ["Fair" in api.customer(id, "tags")["tags"] for id in ids] == [True, False, True]
    audit()

    api.update(ids[1], name="Bulk Bee")
    expect(names(page)).to_have_text(["Bulk A", "Bulk Bee", "Bulk C"])


def test_a_customer_is_created_deleted_and_restored(example, api, page, audit):
    api.create(name="Ottoline Varga", email="ottoline@example.org")
    [refusal] = api.attempt("customerCreate", input={"email": "otto"})["userErrors"]
    page.goto(f"{example.origin}/#status=Deleted")
    press(page, "New customer")
    submit(page, "Create", Name=" ")
    expect(page.get_by_role("alert")).to_have_text("Enter a name or an email.")
    submit(page, "Create", Name="Otto Varga", Email="otto")
    email = page.get_by_role("dialog").get_by_label("Email")
    expect(email).to_have_accessible_description(refusal["message"])
    expect(email).to_be_focused()
    enter(page.get_by_role("dialog"), City="Győr", Email="ottoline@example.org")
    expect(page.get_by_role("dialog").get_by_role("link")).to_have_text(["Ottoline Varga"])
    audit()
    submit(page, "Create")
    expect(card(page, "Details")).to_contain_text("Győr")
    id = page.locator("code").inner_text()

    press(page, "Delete")
    submit(page, "Delete")
    expect(page.get_by_role("status")).to_contain_text("This customer is deleted")
    assert api.customer(id, "name") is None
    expect(page.locator("main :focus")).to_contain_text("Otto Varga")
    audit()
    page.go_back()
    press(page, "Otto Varga", role="link")
    press(page, "Restore")
    expect(card(page, "History")).to_contain_text("Customer restored")
    expect(page.locator("main")).to_be_focused()
    assert api.customer(id, "name") == {"name": "Otto Varga"}
