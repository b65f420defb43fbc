"""The first result under each idempotency key."""

from dataclasses import dataclass

from tests.stripe_stand_in.errors import ApiError, check_length

KEY_SECONDS = 24 * 3600


@dataclass
class Attempt:
    request: object
    result: tuple | None = None


class IdempotencyKeys:
    def __init__(self):
        self._attempts = {}

    def claim(self, request):
        """A new attempt, or the earlier one whose result is to be replayed."""
        key = request.key
        if not key or request.method != "POST":
            return Attempt(request)
        check_length(key, 255, "Idempotency-Key")
        first = self._attempts.get(key)
        if not first or request.time - first.request.time > KEY_SECONDS:
            self._attempts[key] = Attempt(request)
            return self._attempts[key]
        if (first.request.path, first.request.params) != (request.path, request.params):
            raise ApiError(
                "Keys for idempotent requests can only be used with the same parameters they were "
                f"first used with. Try using a key other than '{key}' if you meant to execute a "
                "different request.",
                type="idempotency_error",
            )
        if first.result is None:
            message = f"There is currently another in-progress request using this key: {key}."
            raise ApiError(message, None, "idempotency_key_in_use", 409, "idempotency_error")
        return first
