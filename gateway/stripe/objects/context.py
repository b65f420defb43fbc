"""What a reader works on: one object, and the objects that turn up within it."""

from dataclasses import dataclass, field
from typing import Any

from gateway.imports.records import invalid
from gateway.storage.records import Json
from gateway.stripe.objects.coercion import mapping


@dataclass(slots=True)
class ParseContext:
    """`given` is edited into the object's columns. `inner` collects the objects within it."""

    given: Json
    warnings: list[str]
    inner: list[tuple[Json, str | None]] = field(default_factory=list)

    def part(self, *path: str) -> Json:
        found = self.given
        for depth, name in enumerate(path, 1):
            found = mapping(found.get(name), path[:depth])
        return found

    def listed(self, name: str) -> list[Any]:
        """A list, plain or in Stripe's envelope."""
        found = self.given.get(name) or []
        if type(found) is dict:
            if found.get("has_more"):
                self.warnings.append(f"`{name}` is only the first page of a longer list")
            found = found.get("data") or []
        if type(found) is not list:
            raise invalid((name,), "Give a list.")
        return found

    def objects(self, name: str) -> list[Json]:
        return [mapping(each, (name, n)) for n, each in enumerate(self.listed(name))]

    def id_of(self, value: Any, kind: str | None = None, **known: Any) -> Any:
        """A reference may be an ID, or expanded to the object, which is then imported too."""
        if type(value) is not dict:
            return value
        self.inner.append((value | {k: v for k, v in known.items() if not value.get(k)}, kind))
        return value.get("id")

    def refer(self, *names: str, **known: Any) -> None:
        for name in names:
            if name in self.given:
                self.given[f"{name}_id"] = self.id_of(self.given[name], **known)

    def discounts(self, **holder: Any) -> int:
        """Read the latest, which is the one that the gateway keeps. Returns how many there are."""
        held = [each for each in (self.given.get("discount"), *self.listed("discounts")) if each]
        whole = [each for each in held if type(each) is dict]
        if whole:
            latest = max(
                whole, key=lambda each: (str(each.get("start")).zfill(12), str(each.get("id")))
            )
            self.id_of(latest, "discount", **holder)
        if self.given.keys() & {"discount", "discounts"} and not whole:
            self.given["discount_ids"] = held
        return len({str(each.get("id") if type(each) is dict else each) for each in held})

    def is_cut_short(self, name: str) -> bool:
        found = self.given.get(name)
        return type(found) is dict and bool(found.get("has_more"))
