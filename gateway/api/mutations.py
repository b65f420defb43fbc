"""What every mutation shares: one transaction, and a payload with `userErrors`."""

from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from typing import Annotated, Any

from strawberry import ID
from strawberry.types import get_object_definition

from gateway.api.context import Load
from gateway.api.declare import (
    argument,
    arguments_of,
    describe_enum,
    description_of,
    field,
    model_of,
    object_type,
)
from gateway.api.permissions import ANY_CALLER
from gateway.execution.sources import Access, Arguments, Derived, Loaded
from gateway.stripe_link.changes import queue_changes
from gateway.text import camel_case
from gateway.writes.idempotency import KEY_LENGTH, Written, once
from gateway.writes.problems import Code, MapKey, Path, Refused
from gateway.writes.work import Work, transact

Write = Callable[..., Awaitable[Any]]

describe_enum(
    Code,
    "Why a write was refused.",
    name="UserErrorCode",
    INVALID="The value has the wrong form or lies outside its range.",
    REQUIRED="A value is missing, or null where null is not allowed.",
    TOO_LONG="The text has too many characters.",
    TOO_MANY="The list or map has too many entries.",
    NOT_FOUND="No object has this ID or code.",
    TAKEN="The value must be unique, and another object has it.",
    AMBIGUOUS="Several objects match where one is needed.",
    INVALID_STATE="The object's state does not allow this change.",
    VERSION_CONFLICT="The object changed after the version in `expectedVersion`.",
    IDEMPOTENCY_CONFLICT="The `idempotencyKey` was used before with other arguments.",
)


def _spell(path: Path) -> list[str] | None:
    steps = [step if isinstance(step, MapKey) else camel_case(str(step)) for step in path]
    return list(map(str, steps)) or None


_field = field


@object_type("Something a person can correct. When there is one, nothing was written.", ANY_CALLER)
class UserError:
    code: Code = _field("The kind of fault, for a program to act on.")
    field: list[str] | None = _field(
        'The path to the faulty argument, such as `["input", "address", "city"]`. List positions'
        " count from 0.",
        Derived(_spell, "path"),
    )
    message: str = _field("A sentence that says how to fix it, fit to show beside a form field.")


def user_errors_field() -> Any:
    return field("Every reason for refusing the write; empty when it succeeded.")


def payload_type(name: str, result: str, returns: Any, **more: tuple[Any, Any]) -> type:
    """A payload with one result, which is null when the write is refused.

    `more` gives further fields, each as its type and its declaration.
    """
    noun = model_of(returns).noun
    fields = {
        result: (returns | None, field(f"The {noun} as written; null if refused.")),
        "user_errors": (list[UserError], user_errors_field()),
        **more,
    }
    members = {name: declared for name, (_, declared) in fields.items()}
    members["__annotations__"] = {name: type_ for name, (type_, _) in fields.items()}
    return object_type(f"The outcome of writing a {noun}.", ANY_CALLER)(type(name, (), members))


OwnId = Annotated[
    ID | None,
    argument(
        "An ID of your own instead of a generated one: 1 to 40 of `A-Za-z0-9_-`, not starting with"
        " another type's prefix."
    ),
]
IdempotencyKey = Annotated[
    str | None,
    argument(
        f"Makes a retry safe: for 24 hours, this key (at most {KEY_LENGTH} characters) with the"
        " same arguments gives the same object and writes nothing."
    ),
]


def mutation(
    payload: type, access: Access | tuple[Access, ...], *, returns_secret: bool = False
) -> Callable[[Write], Any]:
    """Make a method a mutation.

    It gets a `Work`, and returns the payload's first field, or a `Written` that has others too.
    It takes an `idempotencyKey` unless it returns a secret, which would have to be stored.
    """
    first = get_object_definition(payload, strict=True).fields[0]

    def declare(write: Write) -> Any:
        async def perform(work: Work, key: str | None, arguments: Arguments) -> Written:
            async def write_now() -> Written:
                result = await write(None, work, **arguments)
                await queue_changes(work)
                return result if isinstance(result, Written) else Written(result)

            if key is None:
                return await write_now()
            model = model_of(first.type.of_type)  # type: ignore[union-attr]
            return await once(work, key, [write.__name__, arguments], model, write_now)

        async def run(
            load: Load, idempotency_key: IdempotencyKey = None, **arguments: Any
        ) -> Sequence[dict[str, Any]]:
            operation = partial(perform, key=idempotency_key, arguments=arguments)
            try:
                written = await transact(load.context.backend, load.context.principal, operation)
            except Refused as refusal:
                return [{"user_errors": refusal.problems}]
            return [{first.python_name: written.record, "user_errors": [], **written.extras}]

        retry = [] if returns_secret else arguments_of(run, skip=1)[:1]
        arguments = arguments_of(write, skip=2) + retry
        source = Loaded(run, cost=100)
        return field(description_of(write), source, access, arguments, graphql_type=payload)

    return declare
