import socket

import pytest

from gateway.web.graphiql import examples
from tests.support.processes import create_key, gateway_command, running_server

COUNT = "{ customers { totalCount } }"


def test_dev_seeds_once_and_every_example_runs(blank_database_url):
    with running_server(blank_database_url, "dev") as server:
        assert server.api()(COUNT) == {"customers": {"totalCount": 200}}
        for example in examples():
            if "\nsubscription " not in "\n" + example:
                for result in server.api()(example).values():
                    page = result if isinstance(result, dict) else {"nodes": result}
                    assert page.get("userErrors", []) == []
                    assert page.get("nodes", True)
    with running_server(blank_database_url, "dev") as server:
        assert server.api()(COUNT) == {"customers": {"totalCount": 201}}


def test_an_acknowledged_write_survives_a_kill(database_url):
    key = create_key(database_url)
    with running_server(database_url) as server:
        assert server.api().post(COUNT).status_code == 401
        id = server.api(key).create(name="Ada")
        server.process.kill()
    with running_server(database_url, "serve", "--workers", "2") as server:
        assert server.http.get("/readyz").json() == {"status": "ready"}
        assert server.api(key).customer(id, "name") == {"name": "Ada"}


def only_line(result):
    assert (result.returncode, result.stdout) == (1, "")
    (line,) = result.stderr.splitlines()
    return line


def test_a_port_in_use_gets_one_line(sqlite_url):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = gateway_command(sqlite_url, "serve", "--port", taken.getsockname()[1])
    assert "address already in use" in only_line(result)


def test_an_unreachable_database_gets_one_line_without_its_password():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"postgres://me:hunter2@127.0.0.1:{closed.getsockname()[1]}/db?sslmode=disable"
        line = only_line(gateway_command(url, "serve", "--port", "0"))
    assert "cannot connect to postgresql://127.0.0.1" in line
    assert "hunter2" not in line


@pytest.mark.parametrize(
    ("url", "settings", "words"),
    [
        ("mysql://me:hunter2@localhost/db", {}, "GATEWAY_DATABASE_URL: use sqlite:///FILE"),
        ("postgresql://me:hunter2@localhost:port/db", {}, "the URL is malformed"),
        ("sqlite:///{tmp}/absent/x.db", {}, "No such file or directory"),
        ("sqlite:///{tmp}/notes.txt", {}, "file is not a database"),
        ("sqlite:///{tmp}/x.db", {"public_introspection": "maybe"}, "GATEWAY_PUBLIC_INTROSPECTION"),
        ("sqlite:///{tmp}/x.db", {"default_currency": "dollar"}, "ISO 4217"),
    ],
)
def test_a_wrong_setting_gets_one_line(tmp_path, url, settings, words):
    (tmp_path / "notes.txt").write_text("not a database\n" * 20)
    line = only_line(gateway_command(url.format(tmp=tmp_path), "migrate", **settings))
    assert words in line
    assert "hunter2" not in line


def test_a_misspelt_setting_is_pointed_out(sqlite_url):
    result = gateway_command(sqlite_url, "migrate", databse_url="x", service_host="x")
    assert (
        "GATEWAY_DATABSE_URL is not a setting. Did you mean GATEWAY_DATABASE_URL?" in result.stderr
    )
    assert "SERVICE_HOST" not in result.stderr
