"""The envelope of every message. docs/negotiation.md lists the bodies."""

from collections.abc import Callable
from typing import Annotated, Any, Generic, Literal, Protocol, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import to_json

VERSION = 1
# Beyond any grid, and small enough that sums of squares stay finite.
Kilowatts = Annotated[float, Field(ge=-1e12, le=1e12)]
Draw = Annotated[float, Field(ge=0, le=1e12)]


class Message(BaseModel):
    """Unknown keys are ignored, so that a later release may add some."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, hide_input_in_errors=True)


Body = TypeVar("Body")
Notice = Callable[[str], None]
# Columns with a value for each slot.
Result = dict[str, list[str] | list[float]]
Plan = Literal["price", "procure", "ev"]


class Envelope(Message, Generic[Body]):
    version: int
    plan: Plan
    # Tells one run of the utility from the next.
    session: Annotated[str, Field(max_length=64)]
    # An answer repeats its question's.
    round: int
    body: Body


class _Header(Message):
    version: int
    plan: str


class UnreadableError(Exception):
    """Completes "the message ..."."""


def unpack(envelope: type[Envelope[Body]], plan: Plan, payload: bytes) -> Envelope[Body]:
    try:
        return _checked(envelope.model_validate_json(payload), plan)
    except ValidationError as error:
        problem = error.errors()[0]
    try:
        _checked(_Header.model_validate_json(payload), plan)
    except ValidationError:
        raise UnreadableError("is not one of plugmesh's") from None
    place = ".".join(map(str, problem["loc"]))
    raise UnreadableError(f"is wrong at {place!r}: {problem['type']}")


_Headed = TypeVar("_Headed", bound="_Header | Envelope[Any]")


def _checked(message: _Headed, plan: Plan) -> _Headed:
    if message.version != VERSION:
        raise UnreadableError(f"has version {message.version}, and this plugmesh speaks {VERSION}")
    if message.plan != plan:
        raise UnreadableError(f"belongs to plan {message.plan[:20]!r}, and this is {plan!r}")
    return message


class Participant(Protocol):
    """A building, a user or a vehicle. What it wants stays inside it."""

    @property
    def plan(self) -> Plan: ...

    # What it may be asked: an `Envelope` of a union of messages.
    @property
    def questions(self) -> type[Envelope[Any]]: ...

    # Its part of the result, once the utility has closed.
    @property
    def result(self) -> Result | None: ...

    def answer(self, question: Any) -> Message | None: ...


def respond(participant: Participant, payload: bytes) -> bytes | None:
    """A participant's whole side, whatever carries the bytes."""
    asked = unpack(participant.questions, participant.plan, payload)
    answer = participant.answer(asked.body)
    return None if answer is None else pack(participant.plan, asked.session, asked.round, answer)


def pack(plan: Plan, session: str, round_number: int, body: Message) -> bytes:
    envelope = {"version": VERSION, "plan": plan, "session": session, "round": round_number}
    return to_json(envelope | {"body": body})
