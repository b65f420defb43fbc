"""Prometheus metrics. Every label has a fixed set of values."""

import os
from collections import Counter
from pathlib import Path

import prometheus_client as prometheus
from prometheus_client import multiprocess

from gateway.web.logs import Call

# Where workers keep their figures for each other. It must be set before this module is imported.
_FOLDER = os.environ.get("PROMETHEUS_MULTIPROC_DIR")
_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30)


class Metrics:
    def __init__(self) -> None:
        own = self._registry = prometheus.CollectorRegistry()
        self._operations = prometheus.Counter(
            "gateway_operations",
            "Operations that have ended.",
            ["transport", "kind", "outcome"],
            registry=own,
        )
        self._seconds = prometheus.Histogram(
            "gateway_operation_seconds",
            "How long queries and mutations took.",
            ["kind"],
            buckets=_SECONDS,
            registry=own,
        )
        self._subscriptions = prometheus.Gauge(
            "gateway_subscriptions",
            "Open subscriptions.",
            multiprocess_mode="livesum",
            registry=own,
        )
        self._pending = prometheus.Gauge(
            "gateway_webhook_deliveries_pending",
            "Deliveries that wait for an attempt.",
            multiprocess_mode="mostrecent",
            registry=own,
        )
        self._outbox = prometheus.Gauge(
            "gateway_stripe_outbox",
            "Changes that wait to go to Stripe, or that it refused.",
            ["state"],
            multiprocess_mode="mostrecent",
            registry=own,
        )
        if _FOLDER:
            self._registry = prometheus.CollectorRegistry()
            multiprocess.MultiProcessCollector(self._registry)  # type: ignore[no-untyped-call]

    def record(self, calls: list[Call], subscriptions: int) -> None:
        for labels, count in Counter(
            (each.transport, each.kind, each.outcome) for each in calls
        ).items():
            self._operations.labels(*labels).inc(count)
        for kind in ("query", "mutation"):
            observe = self._seconds.labels(kind).observe
            for call in calls:
                if call.kind == kind:
                    observe(call.seconds)
        self._subscriptions.set(subscriptions)

    def record_queues(self, pending_deliveries: int, outbox: dict[str, int]) -> None:
        self._pending.set(pending_deliveries)
        for state, count in outbox.items():
            self._outbox.labels(state).set(count)

    def text(self) -> bytes:
        for path in Path(_FOLDER).glob("gauge_livesum_*.db") if _FOLDER else ():
            pid = int(path.stem.rpartition("_")[2])
            try:
                os.kill(pid, 0)
            except ProcessLookupError:  # a worker that died took its subscriptions with it
                path.unlink(missing_ok=True)
        return prometheus.generate_latest(self._registry)
