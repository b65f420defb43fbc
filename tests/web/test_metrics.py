import os
import signal
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from tests.support.clients import at_once
from tests.support.processes import create_key, eventually, running_server
from tests.support.sockets import open_socket


def test_figures_add_up_over_workers_and_outlast_them(sqlite_url):
    key = create_key(sqlite_url)
    with running_server(sqlite_url, "serve", "--workers", 2, metrics_token="scraper") as server:

        def figure(name):
            text = server.http.get(
                "/metrics", headers={"authorization": "Bearer scraper", "connection": "close"}
            ).text
            assert "Named" not in text
            return sum(
                each.value
                for family in text_string_to_metric_families(text)
                for each in family.samples
                if each.name == name
            )

        at_once(
            lambda n: server.api(key).post(f"query Named{n} {{ __typename }}", connection="close"),
            range(40),
        )
        eventually(lambda: figure("gateway_operations_total") == 40)
        with open_socket(server, key) as socket:
            socket.start("subscription { events { cursor } }")
            eventually(lambda: figure("gateway_subscriptions") == 1)
            pid = server.process.pid
            for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
                if "spawn_main" in Path(f"/proc/{child}/cmdline").read_text():
                    os.kill(int(child), signal.SIGKILL)
        eventually(lambda: figure("gateway_subscriptions") == 0)
        assert figure("gateway_operation_seconds_count") == 40
        assert (
            server.http.get("/metrics", headers={"authorization": f"Bearer {key}"}).status_code
            == 401
        )


def test_there_are_none_without_a_token(gateway):
    assert gateway.http.get("/metrics", headers={"authorization": "Bearer "}).status_code == 404
