import gateway
from tests.released import surface, webhooks
from tests.released.folders import FOLDERS, stored


def test_nothing_that_was_recorded_is_gone_or_changed():
    assert surface.breaks(surface.NAMES.read_text(), surface.SCHEMA.read_text()) == []


def test_nothing_that_was_released_is_gone_or_changed(folder):
    names, schema = (stored(folder, name).decode() for name in ("names.txt", "schema.graphql"))
    assert surface.breaks(names, schema) == []


def test_what_is_new_is_recorded():
    assert set(surface.NAMES.read_text().splitlines()) == surface.names(), "run `make schema`"
    assert surface.SCHEMA.read_text() == surface.bare_schema(), "run `make schema`"


def test_a_break_would_be_seen():
    wider = surface.SCHEMA.read_text() + "extend type Customer { neverThere: String }"
    flag, field = surface.breaks("flag gateway serve --socket VALUE", wider)
    assert "--socket" in flag and "neverThere" in field


def test_webhook_bodies_keep_their_shape(database_url):
    now = webhooks.shape(database_url)
    for folder in FOLDERS:
        then = stored(folder, "webhooks.txt").decode().splitlines()
        assert [line for line in then if line not in now] == [], folder.name


def test_a_changed_signature_would_be_seen(monkeypatch):
    monkeypatch.setattr(gateway.Context, "execute", lambda self, text, variables=None: None)
    found = surface.breaks(surface.NAMES.read_text(), surface.SCHEMA.read_text())
    assert "python await Context.execute(document) is gone" in found
