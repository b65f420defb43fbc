import gzip
import json
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from urllib.parse import urlencode

import pytest
import uvicorn
from playwright.sync_api import expect
from starlette.applications import Starlette
from starlette.routing import Mount, Route, WebSocketRoute
from starlette.testclient import TestClient

from gateway.web import graphiql
from gateway.web.app import create_app
from tests.support.processes import create_key, eventually, running_server
from tests.support.tools import browser_page

expect.set_options(timeout=30_000)

MISSING = "Enter an API key or token in the Credential field"
WRONG = "The API key is unknown or revoked. Enter a valid API key or token in the Credential field"


@pytest.fixture(scope="module")
def shared_page():
    with browser_page() as page:
        yield page


@pytest.fixture
def page(shared_page):
    yield shared_page
    shared_page.evaluate("localStorage.clear()")
    shared_page.goto("about:blank")


@contextmanager
def recorded(page, event):
    seen = []

    def record(item):
        seen.append(item)

    page.on(event, record)
    yield seen
    page.remove_listener(event, record)


def result(page):
    return page.locator(".result-window")


def editor(page, label):
    return page.locator(f"section[aria-label='{label}'] .graphiql-editor:not(.hidden) .CodeMirror")


def write(page, label, text):
    editor(page, label).evaluate("(editor, text) => editor.CodeMirror.setValue(text)", text)


def run(page):
    page.locator(".graphiql-execute-button").click()
    return result(page)


def open_tab(page, name):
    expect(editor(page, "Query Editor")).to_be_visible()
    page.get_by_role("tab", name=name).click()
    expect(editor(page, "Query Editor")).to_contain_text(name)


def run_tab(page, name):
    open_tab(page, name)
    return run(page)


def enter(page, credential):
    page.get_by_label("Credential").fill(credential)
    page.get_by_label("Credential").press("Enter")


def stored(page):
    return page.evaluate("JSON.stringify([localStorage, sessionStorage, history.state])")


def arrives(page, api, name):
    return eventually(lambda: api.create(name=name) and name in result(page).inner_text())


def test_the_examples_and_the_panels_work_with_no_outside_network(page, sqlite_url):
    with running_server(sqlite_url, "dev") as server:
        page.goto(server.url.removesuffix("graphql"))
        expect(run_tab(page, "ListCustomers")).to_contain_text('"totalCount": 200')
        expect(run_tab(page, "FilterByEmail")).to_contain_text("Thank you for your business.")
        expect(run_tab(page, "Create")).to_contain_text("Grace Sample")
        expect(run_tab(page, "Update")).to_contain_text('"seats": "12"')
        run_tab(page, "Live")
        assert arrives(page, server.api(), "Arrived")

        page.get_by_label("Show Documentation Explorer").click()
        page.locator(".graphiql-doc-explorer").get_by_role("link", name="Query").first.click()
        expect(page.locator(".graphiql-doc-explorer")).to_contain_text("Where every read starts.")

        page.get_by_label("Add tab").click()
        page.get_by_label("Show GraphiQL Explorer").click()
        page.locator("[data-field-name=customers]").click()
        page.locator("[data-field-name=totalCount]").click()
        expect(editor(page, "Query Editor")).to_contain_text("totalCount")
        open_tab(page, "MyQuery")
        page.get_by_label("Hide GraphiQL Explorer").click()
        shown = run(page).locator(".CodeMirror")  # which draws only the lines in view
        eventually(lambda: '"totalCount": 2' in shown.evaluate("(it) => it.CodeMirror.getValue()"))

        page.set_viewport_size({"width": 375, "height": 667})
        widths = [
            pane.bounding_box()["width"] for pane in (editor(page, "Query Editor"), result(page))
        ]
        page.set_viewport_size({"width": 1280, "height": 720})
        assert min(widths) > 200
    expect(run(page)).to_contain_text("The gateway did not answer.")


def test_one_credential_serves_every_tab_and_is_kept_nowhere(page, sqlite_url):
    key, live_key = create_key(sqlite_url), create_key(sqlite_url, "--live")
    with running_server(sqlite_url) as server, recorded(page, "request") as requests:
        server.api(live_key).create(name="Only live")
        page.goto(server.url)
        expect(run_tab(page, "ListCustomers")).to_contain_text(MISSING)
        enter(page, f" Bearer {key} ")
        expect(run(page)).to_contain_text('"totalCount": 0')
        expect(run_tab(page, "Create")).to_contain_text("Grace Sample")

        with recorded(page, "websocket") as sockets:
            run_tab(page, "Live")
            assert arrives(page, server.api(key), "In test mode")
            enter(page, "wrong")
            expect(result(page)).to_contain_text(WRONG)
            enter(page, live_key)
            expect(result(page)).to_contain_text("Listening with the new credential.")
            assert arrives(page, server.api(live_key), "In live mode")
            open_tab(page, "FilterByEmail")
            assert eventually(lambda: page.title() and all(each.is_closed() for each in sockets))
            assert len(sockets) == 3

        page.get_by_role("button", name="Headers").click()
        write(page, "Headers", json.dumps({"authorization": "Bearer wrong"}))
        expect(run(page)).to_contain_text("Correct Authorization under Headers")
        write(page, "Headers", json.dumps({"a b": "c"}))
        expect(run(page)).to_contain_text("HTTP does not allow the header")
        write(page, "Headers", json.dumps({"Authorization": f"Bearer {key}"}))
        write(page, "Query Editor", "{ customers { nodes { name } } }")
        expect(run(page)).to_contain_text("Grace Sample")
        write(page, "Query Editor", "subscription Typed { events { node { customer { name } } } }")
        run(page)
        assert arrives(page, server.api(key), "By the header")

        assert eventually(
            lambda: stored(page).count("subscription Typed") == 3
        )  # editor, tab, history
        kept = stored(page) + page.url + "".join(each.url for each in requests)
        assert key not in kept and live_key not in kept
        page.reload()
        expect(page.get_by_label("Credential")).to_have_value("")
        expect(run_tab(page, "ListCustomers")).to_contain_text(MISSING)


def test_a_private_schema_asks_for_a_credential_and_then_loads(page, sqlite_url):
    key = create_key(sqlite_url)
    with running_server(sqlite_url, public_introspection=False) as server:
        page.goto(server.url)
        panel = page.locator(".graphiql-plugin")
        for credential, sentence in (("", MISSING), ("wrong", WRONG)):
            enter(page, credential)
            for name in ("GraphiQL Explorer", "Documentation Explorer"):
                page.get_by_label(f"Show {name}").click()
                expect(panel).to_contain_text(sentence)
            for name in ("ListCustomers", "Live"):
                open_tab(page, name)
                result(page).locator(".CodeMirror").evaluate("e => e.CodeMirror.setValue('')")
                expect(run(page)).to_contain_text(sentence)
                expect(result(page)).not_to_contain_text("stack")
        enter(page, "key…")
        expect(result(page)).to_contain_text("a character that no key or token has")
        page.get_by_label("Credential").fill(key)  # pasting is enough
        expect(panel.get_by_role("link", name="Query").first).to_be_visible()
        expect(result(page)).not_to_contain_text("Credential")

        open_tab(page, "ListCustomers")
        page.get_by_label("Show GraphiQL Explorer").click()
        enter(page, "")
        expect(panel).to_contain_text(MISSING)
        enter(page, key)
        expect(panel.locator("[data-arg-name=first] input")).to_have_value("5")
        expect(page.get_by_label("Credential")).to_be_focused()


def test_a_link_fills_a_new_tab_and_does_not_run(page, sqlite_url):
    link = {
        "query": "query Other { __typename }\n"
        "mutation Linked($name: String) {"
        " customerCreate(input: {name: $name}) { customer { name } } }",
        "variables": '{"name": "Zoë & Co"}',
        "operationName": "Linked",
    }
    with running_server(sqlite_url, "dev") as server, recorded(page, "request") as requests:
        tabs, examples = page.get_by_role("tab"), len(graphiql.examples())
        page.goto(f"{server.url}?{urlencode({'query': 'query First { __typename }'})}")
        expect(tabs.last).to_contain_text("First")
        expect(tabs).to_have_count(examples + 1)
        write(page, "Query Editor", "query Mine { __typename }")
        assert eventually(
            lambda: "Mine" in page.evaluate("localStorage['graphiql:tabState'] ?? ''")
        )

        page.goto(f"{server.url}?{urlencode(link)}")
        expect(editor(page, "Variables")).to_contain_text("Zoë & Co")
        expect(editor(page, "Variables")).to_be_in_viewport()
        assert eventually(lambda: stored(page).count("Zoë") == 2)  # the editor's and the tab's
        expect(page.get_by_role("tab", selected=True)).to_contain_text("Linked")
        page.reload()
        expect(editor(page, "Query Editor")).to_contain_text("Linked")
        expect(tabs).to_have_count(examples + 2)
        posted = {each.post_data_json["operationName"] for each in requests if each.post_data}
        assert posted == {"IntrospectionQuery"}

        run(page)
        page.get_by_role("menuitem", name="Linked").click()
        expect(result(page)).to_contain_text("Zoë & Co")
        open_tab(page, "Mine")
        open_tab(page, "ListCustomers")


@pytest.fixture
def app(sqlite_url, monkeypatch):
    monkeypatch.setenv("GATEWAY_DATABASE_URL", sqlite_url)
    return create_app(dev=True)


@contextmanager
def serving(app):
    server = uvicorn.Server(uvicorn.Config(app, ws="websockets-sansio", log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            assert eventually(lambda: server.started)
            yield f"127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


def test_the_page_finds_its_assets_and_its_endpoint_from_any_path(page, app):
    async def proxy(scope, receive, send):
        """Unlike a mount, a proxy leaves no trace of its prefix."""
        path = scope["path"].removeprefix("/proxy/api")
        await app(scope | {"path": path, "raw_path": path.encode(), "root_path": ""}, receive, send)

    endpoint = next(route.app for route in app.routes if route.path == "/graphql")
    app.routes[:0] = [
        Route("/subgraph", endpoint),
        WebSocketRoute("/subgraph", endpoint),
    ]
    host = Starlette(routes=[Mount("/crm", app), Mount("/proxy/api", proxy)], lifespan=app.lifespan)
    with serving(host) as address:
        for path in ("/crm/graphql", "/crm/subgraph", "/proxy/api/graphql", "/proxy/api/graphql/"):
            with recorded(page, "response") as responses:
                page.goto(f"http://{address}{path}")
                expect(run_tab(page, "ListCustomers")).to_contain_text("totalCount")
                with page.expect_websocket() as opened:
                    run_tab(page, "Live")
            target = address + path.removesuffix("/")
            assert opened.value.url == f"ws://{target}"
            assert {each.url for each in responses if each.request.post_data} == {
                f"http://{target}"
            }
            assert {each.status for each in responses} == {200}
            vendor = [each.headers for each in responses if "/vendor/" in each.url]
            assert {(each["content-encoding"], each["cache-control"]) for each in vendor} == {
                ("gzip", "public, max-age=31536000, immutable")
            }

        page.evaluate("localStorage.setItem('host', 'kept')")
        page.get_by_label("Open settings dialog").click()
        page.get_by_role("button", name="Clear data").click()
        assert page.evaluate("[localStorage.host, localStorage['graphiql:queries']]") == [
            "kept",
            None,
        ]


def test_assets_are_compressed_once_off_the_event_loop_and_revalidated(app, monkeypatch):
    compress, threads = gzip.compress, []

    def counted(*arguments, **options):
        threads.append(threading.current_thread())
        return compress(*arguments, **options)

    monkeypatch.setattr(gzip, "compress", counted)
    url = "/graphiql/vendor/graphiql.min.js"
    with TestClient(app) as http, ThreadPoolExecutor() as pool:
        plain = http.get(url, headers={"accept-encoding": "gzip;q=0"})
        assert "content-encoding" not in plain.headers
        for reply in pool.map(http.get, [url] * 4):
            assert reply.content == plain.content
            assert reply.headers["content-type"] == plain.headers["content-type"]
            assert int(reply.headers["content-length"]) < len(plain.content) / 3
        assert len(threads) == 1 and threads != [http.portal.call(threading.current_thread)]

        for unversioned in (url, f"{url}?v=another", "/graphiql/start.js"):
            headers = http.get(unversioned).headers
            assert (headers["cache-control"], headers["vary"]) == ("no-cache", "accept-encoding")
            again = http.get(unversioned, headers={"if-none-match": headers["etag"]})
            assert (again.status_code, again.headers["etag"]) == (304, headers["etag"])
        assert http.get("/graphiql/vendor/missing.js").status_code == 404
        assert http.get("/graphiql/setup.json").json()["needsCredential"] is False

        page = http.get("/graphql", headers={"accept": "text/html"})
        assert page.headers["content-security-policy"] == (
            "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:;"
            " font-src data:; frame-ancestors 'none'"
        )
