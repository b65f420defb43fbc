"""JSON: one value or several, an array, a list or search envelope, or JSON Lines."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import IO, Any

import ijson
import orjson

from gateway.imports.readers.options import ReadOptions, Unreadable
from gateway.imports.records import ImportRecord, invalid
from gateway.stripe.objects import parsing
from gateway.writes.problems import Path

# An envelope in a larger file is read piece by piece.
WHOLE_UP_TO = 4 * 2**20


@dataclass(slots=True)
class Broken:
    line: str
    reason: str


def _parsed(line: str) -> Any:
    try:
        return orjson.loads(line)
    except orjson.JSONDecodeError as error:
        return Broken(line.rstrip("\n"), error.msg)


class _Utf8:
    def __init__(self, text: IO[str]) -> None:
        self._text = text

    def read(self, size: int) -> bytes:
        return self._text.read(size).encode()


class JsonReader:
    rejects_suffix = ".jsonl"

    def __init__(self, reopen: Callable[[], IO[str]], encoding: str, options: ReadOptions) -> None:
        if options.mapped or options.source_is_chosen:
            raise Unreadable("it is JSON, whose IDs are kept; --map and --source are for tables")
        self._reopen = reopen
        start = reopen().read(WHOLE_UP_TO)
        first = list(islice(filter(str.strip, start.split("\n", 50)), 2))
        whole_lines = [type(_parsed(line)) is dict for line in first]
        # The second line tells, should the first be the broken one.
        self._by_line = whole_lines[0] or (
            whole_lines[-1] and not re.search(r"^\s*\[|[\[{:,]\s*$", first[0])
        )
        self._prefix = "item" if start.lstrip().startswith("[") else ""
        if len(start) == WHOLE_UP_TO and re.match(r'\s*\{[^\[{]*"data"\s*:\s*\[', start):
            self._prefix = "data.item"
        self.unit = "line" if self._by_line else "object"
        self.notes = [
            f"Read as JSON{' Lines' if self._by_line else ''} in {encoding}.",
            "A time with no zone is UTC.",
        ]
        if self._by_line and any(_is_envelope(_parsed(line)) for line in first):
            self.unit = "object"

    def entries(self) -> Iterator[tuple[int, Any]]:
        number = 0
        for line, value in self._values():
            for each in self._within(value):
                number = max(number + 1, line if self.unit == "line" else 0)
                yield number, each

    def _values(self) -> Iterator[tuple[int, Any]]:
        if self._by_line:
            for number, line in enumerate(self._reopen(), 1):
                if line.strip():
                    yield number, _parsed(line.lstrip("\ufeff"))
            return
        count = 0
        try:
            values = ijson.items(
                _Utf8(self._reopen()), self._prefix, multiple_values=True, use_float=True
            )
            for count, value in enumerate(values, 1):  # noqa: B007
                yield 0, value
        except ijson.JSONError as error:
            raise Unreadable(
                f"it is not valid JSON {self._place_of_fault(count)}: {_first_line(error)}"
            ) from None

    def _place_of_fault(self, count: int) -> str:
        text = self._reopen().read(WHOLE_UP_TO)
        try:
            orjson.loads(text)
        except orjson.JSONDecodeError as error:
            if len(text) < WHOLE_UP_TO:
                return f"at line {error.lineno}, column {error.colno}"
        return f"after object {count}"

    def _within(self, value: Any) -> list[Any]:
        if not _is_envelope(value):
            return value if type(value) is list else [value]
        more = "A list in it says that more pages follow. Only what is in the file is imported."
        if (value.get("has_more") or value.get("hasMore")) and more not in self.notes:
            self.notes.append(more)
        return value["data"]  # type: ignore[no-any-return]

    def items(self, entry: Any, warnings: list[str]) -> list[ImportRecord]:
        if type(entry) is Broken:
            raise invalid((), f"This is not valid JSON: {entry.reason}.")
        return parsing.parse(entry, warnings)

    def locate(self, entry: Any, path: Path) -> tuple[str, object]:
        return ("", entry.line) if type(entry) is Broken else parsing.locate(entry, path)

    def rejects_head(self) -> str:
        return ""

    def reject(self, entry: Any, reason: str) -> str:
        return (
            entry.line if type(entry) is Broken else json.dumps(entry, ensure_ascii=False)
        ) + "\n"


def _is_envelope(value: Any) -> bool:
    return type(value) is dict and type(value.get("data")) is list


def _first_line(error: Exception) -> str:
    message = error.args[0] if error.args else ""
    return (
        message.decode(errors="replace") if isinstance(message, bytes) else str(message)
    ).partition("\n")[0]
