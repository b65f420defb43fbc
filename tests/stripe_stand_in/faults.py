"""Faults that a test injects, and the rate limit."""

import threading
import time
from collections import deque

from tests.stripe_stand_in.errors import ApiError


def too_many_requests():
    return ApiError("Request rate limit exceeded.", code="rate_limit", status=429)


class Fault:
    def __init__(self, stage, when, times, error=None, seconds=0):
        self.stage, self.when, self.times = stage, when, times
        self.error, self.seconds = error, seconds
        self.hits = 0
        self._hit, self._cleared = threading.Event(), threading.Event()

    def wait(self):
        """Returns once a request has met this fault."""
        assert self._hit.wait(20), "No request met the fault"

    def clear(self):
        """Ends the fault, and lets the requests that it delays go on."""
        self._cleared.set()

    def applies(self, request):
        if self._cleared.is_set() or self.hits == self.times:
            return False
        if callable(self.when):
            return self.when(request)
        return self.when in f"{request.method} {request.path}"

    def act(self):
        self._hit.set()
        self._cleared.wait(self.seconds)
        if self.error:
            raise self.error


class Faults:
    """`when` is a function of the request, or a part of "METHOD /path". `times=None` has no end."""

    def __init__(self):
        self._faults = []
        self._lock = threading.RLock()

    def rate_limit(self, when="", *, times=1):
        return self._add("arrival", when, times, too_many_requests())

    def server_error(self, when="", *, times=1, after_work=False):
        error = ApiError("An unknown error occurred", status=500, type="api_error")
        return self._add("after" if after_work else "before", when, times, error)

    def refuse(self, when, message="Refused.", *, times=None, **error):
        return self._add("before", when, times, ApiError(message, **error))

    def drop(self, when="", *, times=1):
        return self._add("reply", when, times, ConnectionAbortedError())

    def delay(self, when="", *, seconds=None, times=1, after_work=False):
        """Without `seconds`, until the fault is cleared."""
        return self._add("reply" if after_work else "before", when, times, seconds=seconds)

    def clear(self):
        for fault in self._faults:
            fault.clear()

    def inject(self, stage, request):
        for fault in self._faults:
            with self._lock:
                hit = fault.stage == stage and bool(fault.applies(request))
                fault.hits += hit
            if hit:
                fault.act()

    def _add(self, *arguments, **options):
        self._faults.append(fault := Fault(*arguments, **options))
        return fault


class RateLimit:
    """Requests in any one second, or None for no limit.

    It has a timer of its own, since the account's clock may stand still.
    """

    def __init__(self):
        self.writes, self.reads = 25, None
        self.refused = 0
        self.timer = time.monotonic
        self._admitted = {"reads": deque(), "writes": deque()}

    def admit(self, request):
        group = "reads" if request.method == "GET" else "writes"
        limit, admitted, now = getattr(self, group), self._admitted[group], self.timer()
        while admitted and admitted[0] <= now - 1:
            admitted.popleft()
        if limit is not None and len(admitted) >= limit:
            self.refused += 1
            raise too_many_requests()
        admitted.append(now)
