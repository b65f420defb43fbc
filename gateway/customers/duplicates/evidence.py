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
# Known to be common, even where a list has only two of them.
_COMMON_WORDS = frozenset(
    """john james robert michael david william thomas paul peter daniel mark chris mary maria anna
    sarah jane jennifer jose juan jean marie mohammed muhammad ali smith johnson williams brown
    jones miller davis wilson taylor martin garcia rodriguez martinez lopez gonzalez silva santos
    muller schmidt rossi wang li zhang chen liu lee kim nguyen singh kumar patel khan
    """.split()  # noqa: SIM905
)
_IMAGINED_HOLDERS_OF_COMMON_WORD = 40
MOST_COPIES = 8  # more holders than this share a value, and are not one person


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
        imagined = _IMAGINED_HOLDERS[subject]
        if subject == "word" and value in _COMMON_WORDS:
            imagined = _IMAGINED_HOLDERS_OF_COMMON_WORD
        elif subject in ("email", "phone", "tax_id") and others + 2 <= MOST_COPIES:
            return (others + 1) * imagined / self.size  # a third holder is seldom a stranger
        return (others + imagined) / self.size
