"""What one comparison says, and how common values are."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

Subject = Literal["word", "email", "phone", "tax_id", "street", "city", "postal_code"]
# A short list says little about what is rare, so it counts as if it had this many more customers.
IMAGINED_CUSTOMERS = 2000
# How many of those have any one value.
_IMAGINED_HOLDERS: dict[Subject, float] = {
    "word": 8,
    "email": 0.005,
    "phone": 0.01,
    "tax_id": 0.0001,
    "street": 2,
    "city": 20,
    "postal_code": 4,
}


class Evidence(NamedTuple):
    """How many times likelier an outcome is than between strangers."""

    if_same: float = 1
    if_related: float = 1  # a household, or colleagues
    reason: str = ""


NO_EVIDENCE = Evidence()


@dataclass(frozen=True, slots=True)
class Population:
    customers: int
    holders: Callable[[Subject, str], int]  # how many customers have this value

    @property
    def size(self) -> int:
        return self.customers + IMAGINED_CUSTOMERS

    def share(self, subject: Subject, value: str) -> float:
        """The chance that a stranger has the value. The two in question are no strangers."""
        others = max(self.holders(subject, value) - 2, 0)
        return (others + _IMAGINED_HOLDERS[subject]) / self.size
