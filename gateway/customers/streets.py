"""Street lines in a form that survives abbreviation, spacing and the place of the number."""

import re

from gateway.text import fold, loosen

_PARTS = re.compile(r"[0-9]+|[^\W\d_]+")
# Words that say what kind of thing follows, and are as often shortened or left out.
_KINDS = frozenset(
    """street st road rd avenue ave av boulevard blvd bd drive dr lane ln court ct place pl way
    square sq crescent cres circuit cct close terrace highway hwy parkway pkwy rue calle via rua
    apartment apt suite ste unit flat floor no nr th nd""".split()  # noqa: SIM905
)
_LONGEST = 60


def street_parts(line: str) -> tuple[str, list[str]]:
    """Its letters, run together, and its numbers."""
    parts = _PARTS.findall(loosen(fold(line[:200])))
    letters = "".join([each for each in parts if each not in _KINDS and not each.isdigit()])
    numbers = [each.lstrip("0")[:10] for each in parts if each.isdigit()]
    return letters.replace("strasse", "str")[:_LONGEST], numbers


def street_key(line: str) -> str | None:
    letters, numbers = street_parts(line)
    return f"{letters} {numbers[0] if numbers else ''}" if letters else None
