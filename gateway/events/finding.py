"""Filter events, and find rare ones without reading the others."""

from collections.abc import Mapping
from typing import Any

from gateway.events import log
from gateway.events.tables import (
    BY_UNUSUAL_ACTOR,
    NUMBERED,
    UNUSUAL,
    USUAL_ACTOR,
    USUAL_TYPE,
    Event,
)
from gateway.storage.conditions import All, Compare, Condition, Equal, In, starting
from gateway.storage.database import Database
from gateway.storage.narrowing import IndexPredicate, narrowed_by_first_rare
from gateway.storage.operands import column_test


async def matching(
    database: Database, types: list[str] | None, filter: Mapping[str, Any], *, livemode: bool
) -> Condition:
    tests = {name: column_test(name, operand) for name, operand in filter.items()}
    where = All([log.PUBLISHED, log.of_types(types), *tests.values()])
    indexed: list[list[Condition]] = []
    if types and not log.is_of_types(USUAL_TYPE, types):
        prefixes = [starting("type", name[:-1]) for name in set(types) if name.endswith("*")]
        indexed.append([IndexPredicate(UNUSUAL) & each for each in (In("type", types), *prefixes)])
    if filter.get("actor", USUAL_ACTOR) != USUAL_ACTOR:
        indexed.append([IndexPredicate(BY_UNUSUAL_ACTOR) & tests["actor"]])
    if "created" in tests:
        indexed.append([IndexPredicate(NUMBERED) & tests["created"]])
    if not indexed or "customer_id" in tests or "object_id" in tests:
        return where
    # The page stops where the log stood before the index was asked. Otherwise it could show a
    # later event without an earlier one, which a follower would then never see.
    known = Compare("position", "<=", await log.last_position(database))
    mode = Equal(livemode=livemode)
    return await narrowed_by_first_rare(database, Event, mode, indexed) & where & known
