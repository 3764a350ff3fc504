"""A building's side of Algorithm 1, and the table that describes buildings."""

from pathlib import Path

from plugmesh.plan.negotiation.messages import Plan, Result
from plugmesh.plan.price.messages import (
    Contract,
    Invite,
    Offer,
    Question,
    Settle,
    Shift,
    shift_limits_kw,
)
from plugmesh.tables.columns import NamedTable, Reading
from plugmesh.tables.header import Field
from plugmesh.tables.units import COUNT, ENERGY_WH, FRACTION, POWER_W

FIELDS = (
    Field("id", ("building",), required=True),
    Field("capacity_kwh", ("capacity",), ENERGY_WH, required=True),
    Field("discharge_kw", ("discharge",), POWER_W, required=True),
    Field("dissipation", (), FRACTION, required=True),
    Field("discomfort", (), COUNT),
    Field("responds"),
)
# Section 6.1.
DEFAULT_DISCOMFORT = 0.002


class Building:
    """Its payoff for an hour is the nominal price times its draw, less `discomfort` times the
    square of its shift.
    """

    plan: Plan = "price"
    questions = Question

    def __init__(
        self, contract: Contract, discomfort: float = DEFAULT_DISCOMFORT, responds: bool = True
    ) -> None:
        self.result: Result | None = None
        self._contract = contract
        self._discomfort = discomfort
        self._responds = responds

    def answer(self, question: Invite | Offer | Settle) -> Contract | Shift | None:
        if isinstance(question, Invite):
            return self._contract
        if isinstance(question, Settle):
            if question.final:
                self.result = question.model_dump(include={"time", "price", "shift_kw"})
            return None
        shift_kw = self.wish_kw(question) if question.order_kw is None else question.order_kw
        least_kw, most_kw = shift_limits_kw(self._contract, question.stored_kwh, question.slot_h)
        return Shift(shift_kw=min(max(shift_kw, least_kw), most_kw))

    def wish_kw(self, offer: Offer) -> float:
        """Problem PB. Later slots have the nominal price, at which no shift is best and always
        allowed, so only this slot is left to decide.
        """
        return (offer.nominal_price - offer.price) / (2 * self._discomfort) if self._responds else 0


def read_buildings(path: Path, reading: Reading) -> tuple[dict[str, Building], list[str]]:
    named = NamedTable(path, FIELDS, reading)
    ids = named.ids()
    capacities_kwh = named.numbers("capacity_kwh", "kWh", within=(1e-6, 1e9))
    discharges_kw = named.numbers("discharge_kw", "kW", within=(0, 1e9))
    dissipations = named.numbers("dissipation", "", within=(0, 1))
    discomforts = named.numbers("discomfort", "", DEFAULT_DISCOMFORT, within=(1e-12, 1e6))
    responds = named.yes_or_no("responds", True)
    named.note_unknown_columns()
    named.findings.raise_problems()
    buildings = {
        name: Building(
            Contract(
                capacity_kwh=capacities_kwh[row],
                discharge_kw=discharges_kw[row],
                dissipation=dissipations[row],
            ),
            float(discomforts[row]),
            responds[row],
        )
        for row, name in enumerate(ids)
    }
    return buildings, named.findings.notices
