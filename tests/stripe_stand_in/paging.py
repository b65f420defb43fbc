"""Filters a list by time, and cuts a page from it."""

import operator

from tests.stripe_stand_in.errors import ApiError, no_such

PARAMETERS = {"created", "ending_before", "limit", "starting_after"}
COMPARISONS = {"gt": operator.gt, "gte": operator.ge, "lt": operator.lt, "lte": operator.le}


def page(matching, ordered, kind, created=None, limit=10, starting_after=None, ending_before=None):
    """The page, and whether there is more. A cursor is any of `ordered`, matching or not."""
    if not 1 <= limit <= 100:
        raise ApiError("Invalid limit: must be from 1 to 100", "limit", "parameter_invalid_integer")
    if starting_after and ending_before:
        message = "You may only specify one of these parameters: ending_before, starting_after."
        raise ApiError(message, "ending_before", "parameters_exclusive")
    bounds = {"gte": created, "lte": created} if isinstance(created, int) else created or {}
    for name, bound in bounds.items():
        matching = [each for each in matching if COMPARISONS[name](each["created"], bound)]
    if cursor := starting_after or ending_before:
        places = {each["id"]: place for place, each in enumerate(ordered)}
        if cursor not in places:
            raise no_such(kind, cursor, "starting_after" if starting_after else "ending_before")
        beyond = operator.gt if starting_after else operator.lt
        matching = [each for each in matching if beyond(places[each["id"]], places[cursor])]
    return matching[-limit:] if ending_before else matching[:limit], len(matching) > limit
