"""What the utility and a vehicle say. The vehicle's times, rating and need are never sent."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from plugmesh.plan.negotiation.messages import Draw, Envelope, Message
from plugmesh.tables.times import TimeKind


class Horizon(Message):
    kind: TimeKind
    # Since 1970 for dates, since midnight for times of day.
    start_s: float
    slot_s: Annotated[float, Field(gt=0)]
    slots: Annotated[int, Field(ge=1, le=100_000)]
    # How far the local clock is ahead of `start_s`: at the start, then at each slot that moves it.
    # Empty where that is not known.
    offsets_s: list[tuple[int, float]]
    # What 1 means where the base load's times are bare numbers.
    number_s: float


class Prices(Message):
    type: Literal["prices"] = "prices"
    horizon: Horizon
    # U'(total load) of equation (10), less its mean, which moves no schedule.
    price_kw: list[float]
    # γ of problem (9), for each slot.
    steps: list[Annotated[float, Field(gt=0)]]
    # The vehicle's own schedule as the utility holds it. None until one has arrived.
    schedule_kw: list[Draw] | None

    @model_validator(mode="after")
    def _one_value_a_slot(self) -> "Prices":
        lists = (self.price_kw, self.steps, self.schedule_kw or self.steps)
        if any(len(values) != self.horizon.slots for values in lists):
            raise ValueError("there must be one value for each slot")
        return self


class Close(Message):
    type: Literal["close"] = "close"
    time: list[str]
    # Empty for a vehicle that was never heard.
    schedule_kw: list[Draw]


class Proposal(Message):
    schedule_kw: list[Draw]
    # What the held schedule costs at these prices, above the cheapest that the vehicle could keep.
    regret: Annotated[float, Field(ge=0)]
    # What cannot be charged in the vehicle's stay.
    short_kwh: Draw


Question = Envelope[Annotated[Prices | Close, Field(discriminator="type")]]
Answer = Envelope[Proposal]
