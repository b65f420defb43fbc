"""Put the descriptions of one object in order, and drop those that a newer one has replaced."""

from gateway.billing.invoices.kind import PROGRESS
from gateway.billing.invoices.tables import Invoice
from gateway.imports.marks import Marks
from gateway.imports.records import DELETED, FETCHED, UPDATED, Group, ImportRecord, SourceVersion


def _is_newer(version: SourceVersion, known: SourceVersion, *, may_guess: bool) -> bool:
    if version.progress and known.progress and version.progress != known.progress:
        return version.progress > known.progress
    if known.is_reply and version.rank == FETCHED and not version.is_reply:
        # It may have been read just before the request, and be dated just after.
        return version.second > known.second + 1 and known.rank != DELETED
    if version.second != known.second:
        return version.second > known.second
    if version.rank == UPDATED <= known.rank and not may_guess:
        return False
    follows = version.rank == UPDATED and version.replaced == known.state != version.state
    if version.rank == FETCHED or follows:
        return known.rank != DELETED
    # Of two updates in one second, the later to arrive wins unless it is what the other replaced.
    unseen = version.state not in (known.state, known.replaced)
    return version.rank > known.rank or (version.rank == known.rank and unseen)


def progress_of(item: ImportRecord) -> int:
    """An invoice never goes back, so its status orders its descriptions better than any date."""
    if item.model is not Invoice:
        return 0
    return 1 + (len(PROGRESS) if item.deleted else PROGRESS.get(item.values.get("status", ""), 0))


def oldest_first(group: Group) -> Group:
    """An object with no date is as new as the events before it, and says more than a mention."""
    ages, latest = {}, (0, 0)
    for item in group:
        latest = max(latest, item.version[:2] if item.version else latest)
        dated = item.version[:2] if item.version else (0, 0) if item.nested else latest
        ages[id(item)] = (progress_of(item), dated, not item.nested)
    return sorted(group, key=lambda item: ages[id(item)])


def version_key(group: Group) -> str | None:
    """Under which the newest version that was stored is marked, if the group has versions."""
    return mark_key(str(group[0].id)) if any(item.version for item in group) else None


def mark_key(id: str) -> str:
    return f"news {id}"


async def is_in_doubt(marks: Marks, group: Group) -> bool:
    """Whether a copy differs from the stored one, and is too close in time to be put in order."""
    facts = await marks.get(key) if (key := version_key(group)) else None
    if not facts:
        return False
    known = SourceVersion(**facts)
    return any(
        abs(each.second - known.second) <= 1
        and each.state != known.state
        and not (each.is_reply and each.second >= known.second)
        for each in (item.version for item in group)
        if each
    )


async def without_stale(marks: Marks, group: Group, *, may_guess: bool = True) -> Group:
    """Without `may_guess`, an update from the same second as the stored copy is dropped too."""
    if not (key := version_key(group)):
        return group
    facts = await marks.get(key)
    known, fresh = SourceVersion(**facts) if facts else None, []
    for item in group:
        if not (item.version and known) or _is_newer(item.version, known, may_guess=may_guess):
            fresh.append(item)
            known = item.version or known
    return fresh


async def remember(marks: Marks, group: Group) -> None:
    if key := version_key(group):
        newest = [item.version for item in group if item.version][-1]
        await marks.set(key, newest._asdict())
