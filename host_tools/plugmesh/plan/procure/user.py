"""A user's side of Algorithm 1, and the table that describes users."""

from pathlib import Path

import numpy as np

from plugmesh.plan.negotiation.messages import Plan, Result
from plugmesh.plan.procure.messages import Close, Demand, Invite, Limits, Prices, Question
from plugmesh.tables.columns import NamedTable, Reading
from plugmesh.tables.header import Field
from plugmesh.tables.units import POWER_W, PRICE_PER_KWH

FIELDS = (
    Field("id", ("user",), required=True),
    Field("min_kw", ("min",), POWER_W, required=True),
    Field("max_kw", ("max",), POWER_W, required=True),
    Field("low_price", (), PRICE_PER_KWH, required=True),
    Field("high_price", (), PRICE_PER_KWH, required=True),
)


class User:
    """It wants `max_kw` at `low_price` and `min_kw` at `high_price`, and a straight line between.
    That line is U', so its utility is quadratic.
    """

    plan: Plan = "procure"
    questions = Question

    def __init__(self, min_kw: float, max_kw: float, low_price: float, high_price: float) -> None:
        self.result: Result | None = None
        self._limits = Limits(min_kw=min_kw, max_kw=max_kw)
        self._high_price = high_price
        self._fall_per_kw = (high_price - low_price) / ((max_kw - min_kw) or 1)

    def answer(self, question: Invite | Prices | Close) -> Limits | Demand | None:
        limits = self._limits
        if isinstance(question, Invite):
            return limits
        if isinstance(question, Close):
            self.result = question.model_dump(include={"time", "price", "draw_kw"})
            return None
        # q + β (U'(q) - μ), with U' taken at the new q, which is stable for every step.
        above_kw = np.array(question.draw_kw) - limits.min_kw
        above_kw += question.step * (self._high_price - np.array(question.price))
        draw_kw = limits.min_kw + above_kw / (1 + question.step * self._fall_per_kw)
        return Demand(
            draw_kw=np.minimum(np.maximum(draw_kw, limits.min_kw), limits.max_kw).tolist()
        )


def read_users(path: Path, reading: Reading) -> tuple[dict[str, User], list[str]]:
    named = NamedTable(path, FIELDS, reading)
    ids = named.ids()
    columns = [named.numbers(name, "kW", within=(0, 1e9)) for name in ("min_kw", "max_kw")]
    columns += [
        named.numbers(name, "EUR/kWh", within=(0, 1e6)) for name in ("low_price", "high_price")
    ]
    rows = np.transpose(columns).tolist()
    for line, (min_kw, max_kw, low_price, high_price) in zip(named.lines, rows, strict=True):
        if min_kw > max_kw:
            named.findings.problem(
                line, f"min_kw {min_kw:g} is above max_kw {max_kw:g}. Swap them."
            )
        if low_price > high_price:
            named.findings.problem(
                line, f"low_price {low_price:g} is above high_price {high_price:g}. Swap them."
            )
    named.note_unknown_columns()
    named.findings.raise_problems()
    return {name: User(*row) for name, row in zip(ids, rows, strict=True)}, named.findings.notices
