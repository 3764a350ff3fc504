from dataclasses import replace

import numpy as np
import pytest

from plugmesh.plan.ev.messages import Prices, Proposal
from plugmesh.plan.ev.utility import horizon_of, negotiate
from plugmesh.plan.ev.vehicle import Stay, Vehicle
from plugmesh.plan.negotiation.exchange import Exchange
from plugmesh.plan.negotiation.local import LocalTransport
from support.planning import (
    charging_gap,
    clock_slots,
    evening_stays,
    exchange_with,
    household_load_kw,
)

SLOTS = clock_slots(48, 1800, start_h=12)
BASE_KW = household_load_kw(SLOTS, 25)
STAYS = evening_stays(np.random.default_rng(0), 25)


def vehicles(stays=STAYS):
    return {name: Vehicle(stay) for name, stay in stays.items()}


@pytest.mark.parametrize(
    "faults", [{}, {"loss": 0.3}, {"delay_rounds": 4}, {"loss": 0.5, "delay_rounds": 8}]
)
def test_the_central_optimum_is_reached_and_every_schedule_suits_its_vehicle(faults):
    plan = negotiate(exchange_with(vehicles(), **faults), SLOTS, BASE_KW)
    assert plan.converged and plan.silent == []
    assert abs(charging_gap(plan, STAYS)) < 1e-3
    for name, stay in STAYS.items():
        schedule_kw = plan.schedules_kw[name]
        hours = np.clip((np.array([stay.arrival_s, stay.departure_s]) - 43200) / 1800, 0, 48)
        assert not schedule_kw[: int(hours[0])].any() and not schedule_kw[int(hours[1]) + 1 :].any()
        assert schedule_kw.min() >= 0 and schedule_kw.max() <= stay.max_kw + 1e-9
        assert schedule_kw.sum() / 2 + plan.short_kwh.get(name, 0) == pytest.approx(stay.kwh)


def test_a_profile_is_tracked():
    profile_kw = BASE_KW + 30 * (SLOTS.time_s % 86400 < 6 * 3600)
    plan = negotiate(exchange_with(vehicles()), SLOTS, BASE_KW, profile_kw)
    assert abs(charging_gap(plan, STAYS)) < 1e-3


def test_a_valley_is_filled_level():
    stays = {name: Stay("clock", 0, 4 * 3600, 4, 10) for name in "abc"}
    plan = negotiate(exchange_with(vehicles(stays)), clock_slots(4), np.array([20.0, 4, 2, 9]))
    assert plan.total_kw == pytest.approx([20, 9, 9, 9], abs=1e-3)


def test_one_that_cannot_be_filled_is_named_and_gets_the_most_it_can():
    stays = {"taxi": Stay("clock", 1800, 7200, 30, 8), "absent": Stay("clock", 6e4, 7e4, 5, 8)}
    plan = negotiate(exchange_with(vehicles(stays)), clock_slots(4), np.array([20.0, 4, 2, 9]))
    assert plan.schedules_kw["taxi"] == pytest.approx([4, 8, 0, 0])
    assert plan.short_kwh == {"taxi": 18, "absent": 5}


class Fading(Vehicle):
    def __init__(self, stay, answers):
        super().__init__(stay)
        self.answers_left, self.last = answers, None

    def answer(self, question):
        self.answers_left -= 1
        if self.answers_left < 0:
            return None
        self.last = super().answer(question)
        return self.last


def test_the_rest_fill_around_those_that_never_answer_or_stop():
    members = vehicles() | {"v0": Fading(STAYS["v0"], 0), "v1": Fading(STAYS["v1"], 1)}
    plan = negotiate(exchange_with(members), SLOTS, BASE_KW)
    assert plan.converged and plan.silent == ["v0", "v1"]
    assert "v0" not in plan.schedules_kw
    frozen_kw = plan.schedules_kw.pop("v1")
    assert frozen_kw.tolist() == members["v1"].last.schedule_kw
    rest = {name: STAYS[name] for name in plan.schedules_kw}
    assert abs(charging_gap(replace(plan, base_kw=BASE_KW + frozen_kw), rest)) < 1e-3


def test_a_long_wait_for_an_absent_vehicle_does_not_use_up_the_rounds():
    transport = LocalTransport(vehicles() | {"v0": Fading(STAYS["v0"], 0)})
    transport.opening_rounds = 1200
    assert negotiate(Exchange("ev", transport, print), SLOTS, BASE_KW).converged


def test_a_schedule_of_the_wrong_length_is_ignored_with_one_notice():
    class Garbled(Vehicle):
        def answer(self, question):
            wrong = Proposal(schedule_kw=[1], regret=0, short_kwh=0)
            return wrong if isinstance(question, Prices) else None

    notices = []
    members = vehicles() | {"v0": Garbled(STAYS["v0"])}
    plan = negotiate(exchange_with(members, notices.append), SLOTS, BASE_KW)
    assert plan.silent == ["v0"]
    assert len(notices) == 1 and "'v0'" in notices[0]


def test_a_time_of_day_before_the_plans_start_is_a_vehicle_already_there():
    limits_kw = Stay("clock", 17 * 3600, 21 * 3600, 1, 7).limits_kw(
        horizon_of(clock_slots(12, 3600, 19))
    )
    assert limits_kw.tolist() == [7, 7] + [0] * 10


def test_in_a_whole_day_with_no_date_a_stay_runs_through_midnight():
    limits_kw = Stay("clock", 22 * 3600, 27 * 3600, 1, 7).limits_kw(horizon_of(clock_slots(24)))
    assert limits_kw.tolist() == [7] * 3 + [0] * 19 + [7] * 2
