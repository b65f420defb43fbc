"""Add and remove tags without naming the rest."""

import re

from gateway.customers.fields import TAGS
from gateway.customers.tables import Customer
from gateway.text import fold
from gateway.writes.fields import Changes
from gateway.writes.problems import INPUT, Code, Problems


def edit_tags(customer: Customer, changes: Changes, problems: Problems) -> None:
    """After `tags`, which replaces the list. A tag in both lists is removed."""
    if not (changes.get("add_tags") or changes.get("remove_tags")):
        return
    added, removed = (
        {fold(tag): tag for tag in TAGS.merge(None, changes.get(name), (*INPUT, name), problems)}
        for name in ("add_tags", "remove_tags")
    )
    held = {fold(tag): tag for tag in customer.tags}
    tags = [tag for key, tag in (held | added | held).items() if key not in removed]
    if len(tags) > max(TAGS.most, len(held)):
        message = f"Keep at most {TAGS.most} tags; this would make {len(tags)}."
        problems.add(Code.TOO_MANY, (*INPUT, "add_tags"), message)
    customer.tags = tags


def split_tags(text: str) -> list[str]:
    """As other systems write them: `VIP, early adopter`, or one on each line."""
    return [tag.strip() for tag in re.split(r"[,\t\r\n]", text) if tag.strip()]
