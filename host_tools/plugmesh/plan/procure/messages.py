"""What the utility and a user say. The worth that a user puts on power is never sent."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from plugmesh.plan.negotiation.messages import Draw, Envelope, Message


class Invite(Message):
    type: Literal["invite"] = "invite"


class Limits(Message):
    min_kw: Draw
    max_kw: Draw

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min_kw > self.max_kw:
            raise ValueError("min_kw is above max_kw")
        return self


class Prices(Message):
    """One step of many markets at once: a slot each or, a day ahead, a slot and a sample each."""

    type: Literal["prices"] = "prices"
    price: list[float]
    # The user's own last answer.
    draw_kw: list[Draw]
    # Kilowatts for each unit of price.
    step: Annotated[float, Field(ge=0)]

    @model_validator(mode="after")
    def _one_draw_a_price(self) -> Self:
        if len(self.price) != len(self.draw_kw):
            raise ValueError("there must be one draw for each price")
        return self


class Demand(Message):
    draw_kw: list[Draw]


class Close(Message):
    type: Literal["close"] = "close"
    time: list[str]
    price: list[float]
    draw_kw: list[float]


Question = Envelope[Annotated[Invite | Prices | Close, Field(discriminator="type")]]
LimitsAnswer = Envelope[Limits]
DemandAnswer = Envelope[Demand]
