"""Keep card numbers out, wherever in a payment method they are typed."""

import re
from collections.abc import Iterator
from typing import Any

from stdnum import luhn

from gateway.text import digits
from gateway.writes.fields import Changes
from gateway.writes.problems import Code, Path, Problems, Waiver

SHORT_NUMBER = Waiver(None)  # in metadata, far likelier an order's number than a card's
_DIGIT_RUN = re.compile(r"(?<![+\d])[2-6](?:[ .-]?\d){12,}")


def has_card_number(text: str, shortest: int = 13) -> bool:
    """Whether a run of digits starts with a card number; an expiry date may follow it."""
    for run in _DIGIT_RUN.findall(text):
        groups = re.split(r"[ .-]", run)
        starts = (digits("".join(groups[:count])) for count in range(1, min(len(groups), 19) + 1))
        if any(shortest <= len(start) <= 19 and luhn.is_valid(start) for start in starts):
            return True
    return False


def _texts(value: Any, path: Path) -> Iterator[tuple[Path, str]]:
    if isinstance(value, str):
        yield path, value
    elif isinstance(value, dict):
        for name, item in value.items():
            # A map's key may itself be the number, and so must stay out of the error's path.
            is_map = path[-1:] == ("metadata_",)
            yield from _texts(
                f"{name}={item}" if is_map else item, path if is_map else (*path, name)
            )


def refuse_card_numbers(given: Changes, at: Path, problems: Problems) -> None:
    for path, text in _texts(given, at):
        if has_card_number(text):
            is_short = path[-1:] == ("metadata_",) and not has_card_number(text, shortest=15)
            message = "Remove the card number; only last4 is kept."
            problems.add(Code.INVALID, path, message, SHORT_NUMBER if is_short else None)
    problems.refuse_any()
