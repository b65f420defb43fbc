"""The Relay app in docs/admin, started as the frontend guide says."""

import os
import re
import shutil
import signal
import subprocess

import pytest
from playwright.sync_api import expect

from tests.support.processes import create_key, running_server
from tests.support.tools import ROOT, browser_page, npm_install, require

expect.set_options(timeout=30_000)

ADA = "cus_sample_ada"


@pytest.fixture(scope="module")
def origin(tmp_path_factory):
    """`npm start` in a copy, so that nothing compiled earlier can stand in for the compiler."""
    source, root = npm_install(ROOT / "docs" / "admin"), tmp_path_factory.mktemp("admin")
    copy = root / "docs" / "admin"
    shutil.copytree(source, copy, ignore=shutil.ignore_patterns("node_modules", "__generated__"))
    shutil.copy(ROOT / "schema.graphql", root)
    (copy / "node_modules").symlink_to(source / "node_modules")
    with subprocess.Popen(
        [require("npm"), "start"],
        cwd=copy,
        env=os.environ | {"PORT": "0", "npm_config_update_notifier": "false"},
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,  # to stop npm's children with it
    ) as process:
        try:
            lines = (re.search(r"http://127\.0\.0\.1:\d+", line) for line in process.stdout)
            announced = next(filter(None, lines), None)
            assert announced, "the app did not compile"
            yield announced[0]
        finally:
            os.killpg(process.pid, signal.SIGTERM)


@pytest.fixture
def server(sqlite_url, origin):
    with running_server(sqlite_url, "dev", cors_origins=origin) as server:
        yield server


@pytest.fixture
def page(origin):
    with browser_page() as page:
        page.goto(origin)
        yield page


def sign_in(page, server, credential=""):
    page.get_by_label("Gateway URL").fill(server.url)
    page.get_by_label("Credential").fill(credential)
    page.get_by_role("button", name="Sign in").click()


def names(page):
    return page.locator("tbody td:first-child")


def edit_ada(page):
    page.get_by_label("Search").fill("ada@example.com")
    expect(names(page)).to_have_text(["Ada Example"])
    names(page).click()
    expect(page.get_by_label("Name")).to_have_value("Ada Example")


def save(page, **fields):
    for label, value in fields.items():
        page.get_by_label(label).fill(value)
    page.get_by_role("button", name="Save").click()


def test_scrolling_loads_every_page_of_a_search(server, page):
    api, query = server.api(), "type:business"
    found = api.names(query=query, first=100)
    assert 50 < len(found) < 100
    sign_in(page, server)
    expect(names(page)).to_have_text(api.names(first=25))

    page.get_by_label("Search").fill(query)
    for shown in (25, 50):
        expect(names(page)).to_have_text(found[:shown])
        page.get_by_text("Loading…").scroll_into_view_if_needed()
    expect(names(page)).to_have_text(found[:75])

    page.get_by_label("Search").fill("colour:red")
    _, mistake = api.query_error("customers", "totalCount", query="colour:red")
    expect(page.get_by_role("alert")).to_have_text(mistake)
    page.get_by_label("Search").fill("nobody at all")
    expect(page.get_by_text("No customers found")).to_be_visible()


def test_a_refused_edit_is_explained_at_its_field_and_a_good_one_is_saved(server, page):
    api = server.api()
    [refusal] = api.attempt("customerUpdate", id=ADA, input={"email": "ada"})["userErrors"]
    sign_in(page, server)
    edit_ada(page)

    save(page, Name="Ada King", Email="ada")
    expect(page.get_by_label("Email")).to_have_accessible_description(refusal["message"])
    expect(page.get_by_role("alert")).to_have_count(1)
    expect(names(page)).to_have_text(["Ada Example"])

    save(page, Email="king@example.com", City="Oakland")
    expect(page.locator("form")).to_have_count(0)
    expect(page.locator("tbody td")).to_have_text(
        ["Ada King", "king@example.com", "+1 415 555 0101", "Oakland, US"]
    )
    assert api.customer(ADA, "name address { city state }") == {
        "name": "Ada King",
        "address": {"city": "Oakland", "state": "CA"},
    }

    names(page).click()  # the next edit starts from the new version
    save(page, Name="Ada Lovelace")
    expect(names(page)).to_have_text(["Ada Lovelace"])


def test_a_change_from_outside_shows_live_and_is_not_overwritten(server, page):
    api = server.api()
    sign_in(page, server)
    edit_ada(page)

    api.update(ADA, name="Ada Lovelace")
    expect(names(page)).to_have_text(["Ada Lovelace"])

    opened = api.customer(ADA, "version")["version"] - 1
    stale = api.attempt("customerUpdate", id=ADA, input={}, expectedVersion=opened)["userErrors"]
    save(page, City="Oakland")
    expect(page.get_by_role("alert")).to_have_text(stale[0]["message"])
    assert api.customer(ADA, "name") == {"name": "Ada Lovelace"}


def test_a_key_is_checked_used_and_kept_nowhere(sqlite_url, origin, page):
    key, urls = create_key(sqlite_url), []
    page.on("request", lambda request: urls.append(request.url))
    page.on("websocket", lambda socket: urls.append(socket.url))
    with running_server(sqlite_url, cors_origins=origin) as server:
        api = server.api(key)
        id = api.create(name="Grace")
        sign_in(page, server, "wrong")
        _, refusal = server.api("wrong").query_error("customers", "totalCount")
        expect(page.get_by_role("alert")).to_have_text(refusal)

        sign_in(page, server, key)
        expect(names(page)).to_have_text(["Grace"])
        api.update(id, name="Grace Sample")
        expect(names(page)).to_have_text(["Grace Sample"])

        stored = page.evaluate("JSON.stringify([localStorage, sessionStorage, document.cookie])")
        assert key not in stored + page.url + "".join(urls)
        page.get_by_role("button", name="Sign out").click()
        expect(page.get_by_label("Credential")).to_be_empty()


def test_a_gateway_closed_to_the_origin_is_explained(sqlite_url, origin, page):
    with running_server(sqlite_url, "dev") as server:
        sign_in(page, server)
        expect(page.get_by_role("alert")).to_contain_text(f"GATEWAY_CORS_ORIGINS lacks {origin}")
