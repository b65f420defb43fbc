import json

from playwright.sync_api import expect

from tests.support.processes import create_key, eventually, running_server
from tests.support.tools import browser_page

expect.set_options(timeout=30_000)


def run_tab(page, name):
    page.get_by_role("tab", name=name).click()
    page.wait_for_timeout(500)  # GraphiQL notices a tab's operation after a pause, with no sign
    page.locator(".graphiql-execute-button").click()
    return page.locator(".result-window")


def test_the_examples_and_the_documentation_work_with_no_outside_network(sqlite_url):
    with running_server(sqlite_url, "dev") as server, browser_page() as page:
        page.goto(server.url.removesuffix("graphql"))
        expect(run_tab(page, "ListCustomers")).to_contain_text('"totalCount": 200')
        expect(run_tab(page, "FilterByEmail")).to_contain_text("Thank you for your business.")
        expect(run_tab(page, "Create")).to_contain_text("Grace Sample")
        expect(run_tab(page, "Update")).to_contain_text('"seats": "12"')
        page.get_by_label("Show Documentation Explorer").click()
        page.locator(".graphiql-doc-explorer").get_by_role("link", name="Query").first.click()
        expect(page.locator(".graphiql-doc-explorer")).to_contain_text("Where every read starts.")


def test_a_key_in_the_header_editor_is_used_and_kept_nowhere(sqlite_url):
    key = create_key(sqlite_url)
    with running_server(sqlite_url) as server, browser_page() as page:
        urls = []
        page.on("request", lambda request: urls.append(request.url))
        page.goto(server.url)
        expect(run_tab(page, "ListCustomers")).to_contain_text("UNAUTHENTICATED")
        page.locator(".graphiql-editor-tool .CodeMirror:visible").evaluate(
            "(editor, text) => editor.CodeMirror.setValue(text)",
            json.dumps({"Authorization": f"Bearer {key}"}),
        )
        page.locator(".graphiql-execute-button").click()
        expect(page.locator(".result-window")).to_contain_text('"totalCount": 0')
        stored = page.evaluate("JSON.stringify([localStorage, sessionStorage])")
        assert "ListCustomers" in stored
        assert key not in stored + page.url + "".join(urls)


def test_a_subscription_shows_changes_as_they_happen(sqlite_url):
    with running_server(sqlite_url, "dev") as server, browser_page() as page:
        page.goto(server.url)
        result = run_tab(page, "Live")
        assert eventually(
            lambda: server.api().create(name="Arrived") and "Arrived" in result.inner_text()
        )
