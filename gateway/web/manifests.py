"""Manifests: the files in which a client's build lists its documents by ID."""

import asyncio
import json
import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gateway.errors import SetupError

Documents = dict[str, str]  # texts by ID

POLL_SECONDS = 1
_APOLLO = "apollo-persisted-query-manifest"

log = logging.getLogger("gateway")


def read_manifest(path: Path) -> Documents:
    try:
        return _documents_in(json.loads(path.read_bytes(), object_pairs_hook=_unambiguous))
    except OSError as error:
        reason = (error.strerror or str(error)).lower()
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        reason = f"it is not valid JSON ({error})"
    except ValueError as error:
        reason = str(error)
    raise SetupError(f"cannot read the manifest {path}: {reason}")


def _documents_in(content: object) -> Documents:
    if not isinstance(content, dict):
        raise ValueError("it must be a JSON object of texts by ID, or in Apollo's format")
    if content.get("format") == _APOLLO:
        content = _apollo_documents(content)
    for id, text in content.items():
        if not id or not isinstance(text, str) or not text.strip():
            raise ValueError(f"the entry {id!r} must have an ID and a document's text")
    return dict(content)


def _apollo_documents(content: dict[str, Any]) -> dict[str, Any]:
    operations = content.get("operations")
    if content.get("version") != 1 or not isinstance(operations, list):
        raise ValueError("Apollo's format needs `version: 1` and a list of `operations`")
    for number, each in enumerate(operations, 1):
        if not isinstance(each, dict) or not isinstance(each.get("id"), str):
            raise ValueError(f"operation {number} has no `id`")
    return _unambiguous([(each["id"], each.get("body")) for each in operations])


def _unambiguous(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if found.setdefault(key, value) is not value and found[key] != value:
            raise ValueError(f"{key!r} has two different texts")
    return found


def merge(manifests: Mapping[Path, Documents]) -> Documents:
    merged: Documents = {}
    for path, documents in manifests.items():
        for id, text in documents.items():
            if merged.setdefault(id, text) != text:
                first = next(each for each in manifests if id in manifests[each])
                raise SetupError(f"{id!r} has two different texts, in {first} and {path}")
    return merged


def definitions_of(text: str) -> frozenset[str]:
    """Apollo's manifest sorts a document's fragments, and its client sends them unsorted."""
    return frozenset(text.strip().split("\n\n"))


def _stamp(path: Path) -> tuple[int, ...] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


class Manifests:
    """The trusted documents, as the files last were when they were in order."""

    def __init__(self, paths: Sequence[Path]) -> None:
        # A stamp is taken before its file is read, so that a write in between is noticed.
        self._stamps = {path: _stamp(path) for path in paths}
        self._files = {path: read_manifest(path) for path in paths}
        self._problems: dict[Path, str] = {}
        self._adopt()

    def _adopt(self) -> None:
        self.by_id = merge(self._files)
        self.by_definitions = {definitions_of(text): text for text in self.by_id.values()}

    async def refresh(self) -> None:
        await asyncio.to_thread(self._reread)

    def _reread(self) -> None:
        changed = False
        for path in self._files:
            if (stamp := _stamp(path)) and stamp == self._stamps[path]:
                continue
            try:
                self._files[path] = read_manifest(path)
            except SetupError as error:  # it is tried again, since the cause may lie elsewhere
                if self._problems.get(path) != str(error):
                    _warn(error)
                self._stamps[path], self._problems[path] = None, str(error)
            else:
                self._stamps[path], changed = stamp, True
                self._problems.pop(path, None)
        if changed:
            try:
                self._adopt()
            except SetupError as error:
                _warn(error)


def _warn(error: SetupError) -> None:
    log.warning("The last good documents stay in use: %s", error)
