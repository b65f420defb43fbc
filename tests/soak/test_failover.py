"""A primary that hangs or is demoted, and an instance that is frozen."""

import os
import signal
import time
from contextlib import ExitStack, contextmanager

import pytest

from tests.soak.trials import HOOKS, check_nothing_lost_or_doubled, length, writing
from tests.support.cluster import Cluster, Standby, pgbouncer
from tests.support.databases import count_waiting, holding, sql
from tests.support.processes import eventually, running_server
from tests.support.receivers import receiver


def readiness(server):
    return server.http.get("/readyz").json()["status"]


def set_on_server(cluster, setting):
    sql(cluster.url, f"ALTER SYSTEM SET {setting}")
    sql(cluster.url, "SELECT pg_reload_conf()")


def both(first, second):
    return f"postgresql://postgres@127.0.0.1:{first.port},127.0.0.1:{second.port}/postgres"


def test_the_primary_hangs_and_its_standby_is_promoted(tmp_path, run_command):
    with ExitStack() as stack:
        primary = stack.enter_context(Cluster(fsync="off"))
        key = run_command("keys", "create", "tests", url=primary.url).stdout.strip()
        standby = stack.enter_context(Standby(primary))
        # So that the standby has every acknowledged write.
        set_on_server(primary, "synchronous_standby_names = '*'")
        url = both(primary, standby) + length("", "?connect_timeout=1")
        hooks = stack.enter_context(receiver())
        log = stack.enter_context((tmp_path / "log").open("w"))
        server = stack.enter_context(running_server(url, stderr=log, **HOOKS))
        server.api(key).write("webhookEndpointCreate", url=hooks.url)
        with writing(server.http.base_url.port, key) as writers:
            writers.wait_for_writes(length(500, 5))
            stack.enter_context(primary.frozen())
            try:
                hung = server.http.get("/readyz")
                assert (hung.status_code, hung.json()["status"]) == (503, "unavailable")
                eventually(lambda: readiness(server) == "read_only")
                eventually(lambda: "it is a standby" in (tmp_path / "log").read_text())
                assert server.http.get("/readyz").status_code == 503
                assert server.http.get("/readyz?read_only=ok").status_code == 200
                assert server.api(key).names()
            finally:  # or the writers would never end
                standby.promote()
            promoted = time.monotonic()
            writers.wait_for_writes(5)
            seconds = time.monotonic() - promoted
            assert readiness(server) == "ready"
        check_nothing_lost_or_doubled(standby.url, writers, hooks)
        eventually(lambda: "takes writes again" in (tmp_path / "log").read_text())
        # A process that starts now gets past the silent host.
        assert run_command("keys", "list", url=url).code == 0
    assert {refusal[:2] for refusal in writers.refusals} == {(503, "UNAVAILABLE")}
    assert (tmp_path / "log").read_text().count("takes no writes") == 1
    print(
        f"/readyz refused in {hung.elapsed.total_seconds():.1f} s, the slowest request in"
        f" {max(each[2] for each in writers.refusals):.1f} s; writes went on {seconds:.1f} s after"
        f" the promotion; {len(writers.acknowledged)} writes"
    )


def test_a_switchover_that_leaves_the_old_primary_running(run_command):
    with Cluster(fsync="off") as primary:
        key = run_command("keys", "create", "tests", url=primary.url).stdout.strip()
        with Standby(primary) as standby, running_server(both(standby, primary)) as server:
            server.api(key).create(name="Before")
            eventually(lambda: sql(standby.url, "SELECT 1 FROM customers"))
            wrong = run_command("keys", "list", url=f"{standby.url}?target_session_attrs=primary")
            assert "target_session_attrs=primary" in wrong.output
            set_on_server(primary, "default_transaction_read_only = on")
            standby.promote()
            sessions = "SELECT 1 FROM pg_stat_activity WHERE application_name ~ '^gateway'"
            eventually(lambda: readiness(server) == "ready" and not sql(primary.url, sessions))
            server.api(key).create(name="After")
            assert server.api(key).names() == ["After", "Before"]


@contextmanager
def frozen_while_numbering(server, url, key):
    """It is stopped as it waits for the lock, and is then given it."""
    with holding(url, "SELECT FROM installation FOR UPDATE"):
        server.api(key).create()
        eventually(lambda: count_waiting(url))
        os.kill(server.process.pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(server.process.pid, signal.SIGCONT)


@pytest.mark.parametrize("pooled", length([False, True], [True]))
def test_an_instance_freezes_while_it_numbers_events(pooled, run_command):
    with Cluster(fsync="off") as cluster, ExitStack() as stack:
        key = run_command("keys", "create", "tests", url=cluster.url).stdout.strip()
        url = f"{stack.enter_context(pgbouncer(cluster))}?pgbouncer=true" if pooled else cluster.url
        settings = {"stall_timeout": length(5, 1), **HOOKS}
        hooks = stack.enter_context(receiver())
        frozen, other = (stack.enter_context(running_server(url, **settings)) for _ in range(2))
        other.api(key).write("webhookEndpointCreate", url=hooks.url)
        # The other must not be first in line for the lock.
        os.kill(other.process.pid, signal.SIGSTOP)
        stack.callback(os.kill, other.process.pid, signal.SIGCONT)
        with frozen_while_numbering(frozen, cluster.url, key):
            began = time.monotonic()
            os.kill(other.process.pid, signal.SIGCONT)
            eventually(lambda: hooks.requests)
            seconds = time.monotonic() - began
            assert other.api(key).query("events", "nodes { type }")["nodes"]
        frozen.api(key).create()
        eventually(lambda: len({each.headers["webhook-id"] for each in hooks.requests[:]}) == 2)
    print(f"the other instance sent the webhook after {seconds:.1f} s")
