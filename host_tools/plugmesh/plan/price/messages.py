"""What the utility and a building say. Neither its payoff nor its own load is ever sent."""

from typing import Annotated, Literal

from pydantic import Field

from plugmesh.plan.negotiation.messages import Draw, Envelope, Kilowatts, Message


class Invite(Message):
    type: Literal["invite"] = "invite"


class Contract(Message):
    """The virtual battery that a building promises to follow at the reserve prices."""

    capacity_kwh: Annotated[float, Field(gt=0, le=1e12)]
    discharge_kw: Draw
    dissipation: Annotated[float, Field(ge=0, le=1)]


class Offer(Message):
    type: Literal["offer"] = "offer"
    slot: int
    slot_h: Annotated[float, Field(gt=0)]
    # The building's charge by the settled shifts, so that one that restarts need remember nothing.
    stored_kwh: float
    # For each kWh.
    price: float
    nominal_price: float
    # Only at a reserve price: the shift that the contract now demands.
    order_kw: float | None = None


class Shift(Message):
    """The building's draw above its baseline."""

    shift_kw: Kilowatts


class Settle(Message):
    """The slots that have been agreed so far. Each repeats the last, so a lost one does no harm."""

    type: Literal["settle"] = "settle"
    time: list[str]
    price: list[float]
    shift_kw: list[float]
    final: bool


Question = Envelope[Annotated[Invite | Offer | Settle, Field(discriminator="type")]]
ContractAnswer = Envelope[Contract]
ShiftAnswer = Envelope[Shift]


def shift_limits_kw(contract: Contract, stored_kwh: float, slot_h: float) -> tuple[float, float]:
    left_kwh = stored_kwh * (1 - contract.dissipation) ** slot_h
    least_kw = max(-contract.discharge_kw, (-contract.capacity_kwh - left_kwh) / slot_h)
    return least_kw, (contract.capacity_kwh - left_kwh) / slot_h
