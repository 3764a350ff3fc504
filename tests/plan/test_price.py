import numpy as np
import pytest

from plugmesh.plan.peak.controller import play
from plugmesh.plan.price.auction import Tariff
from plugmesh.plan.price.building import Building
from plugmesh.plan.price.messages import Contract, Offer, Shift
from plugmesh.plan.price.utility import buy, sign
from support.planning import (
    WIDE_TARIFF,
    buildings_from,
    exchange_with,
    harsh_totals,
    price_gaps,
    section_6_1,
)

PAPER_TARIFF = Tariff()


def bought(buildings, totals_kw, tariff=PAPER_TARIFF, battery=(), **faults):
    exchange = exchange_with(buildings, **faults)
    return buy(exchange, sign(exchange, 1, *battery), tariff, totals_kw, [""] * len(totals_kw))


def assert_within_contracts(purchase, rows):
    capacities, discharges, dissipations, _ = np.transpose(rows)
    stored = 0
    for shifts_kw in purchase.shifts_kw:
        stored = (1 - dissipations) * stored + shifts_kw
        assert (np.abs(stored) <= capacities + 1e-9).all() and (shifts_kw >= -discharges).all()


def test_table_1_needs_theorem_4_1():
    # The second building minds far more, so prices alone put everything on the first.
    rows = [(5, 3, 0, 0.0001), (5, 3, 0, 1)]
    alone = bought(buildings_from(rows), [-3, -2, -4], Tariff(contract=False), (9, 4))
    assert alone.shifts_kw == pytest.approx(np.array([[-3, 0], [-2, 0], [0, -3]]), abs=1e-3)
    assert alone.missed_slots == [2]

    guarded = bought(buildings_from(rows), [-3, -2, -4], WIDE_TARIFF, (9, 4))
    assert guarded.shifts_kw.sum(axis=1) == pytest.approx([-3, -2, -4], abs=1e-5)
    assert guarded.orders == {}
    assert_within_contracts(guarded, rows)


@pytest.mark.parametrize("dissipation", [0.08, 0.5])
@pytest.mark.parametrize("ignoring", [1, 2])
def test_the_profile_is_met_though_some_of_four_ignore_prices(ignoring, dissipation):
    rows = [(2.5, 4.8, dissipation, 0.002)] * 4
    load_kw = np.r_[np.full(20, 62.0), np.full(4, 75.0)]
    totals_kw = [each.shift_kw for each in play(section_6_1(dissipation), "robust", load_kw)]
    purchase = bought(buildings_from(rows, ignoring), totals_kw)
    assert purchase.shifts_kw.sum(axis=1) == pytest.approx(totals_kw, abs=1e-5)
    assert_within_contracts(purchase, rows)
    assert set(purchase.orders) == {f"b{number}" for number in range(ignoring)}
    for agreed in purchase.agreements:
        reserve_prices = np.where(agreed.shifts_kw > 0, 0.1, 0.2)
        assert agreed.prices[agreed.ordered] == pytest.approx(reserve_prices[agreed.ordered])
    assert bought(buildings_from(rows, ignoring), totals_kw, Tariff(contract=False)).missed_slots


@pytest.mark.parametrize("seed", range(10))
def test_unlike_buildings_meet_any_profile_that_the_aggregate_allows(seed):
    random = np.random.default_rng(seed)
    size = 10 ** random.uniform(-1, 3)
    rows = np.c_[
        size * random.uniform(0.2, 5, (6, 2)),
        random.choice([0, 0.05, 0.1, 0.5], 6),
        10 ** random.uniform(-4, -1, 6) / size,
    ].tolist()
    battery = sign(exchange_with(buildings_from(rows)), 1).battery
    totals_kw = harsh_totals(battery, random, 10)
    purchase = bought(buildings_from(rows, seed % 4), totals_kw)
    assert purchase.shifts_kw.sum(axis=1) == pytest.approx(totals_kw, abs=1e-5 * size)
    assert_within_contracts(purchase, rows)
    assert purchase.prices.min() >= 0.1 - 1e-12 and purchase.prices.max() <= 0.2 + 1e-12


@pytest.mark.parametrize("seed", range(3))
def test_prices_reach_the_central_optimum(seed):
    gaps, purchase = price_gaps(seed, 6, 10)
    assert max(gaps) < 1e-3
    assert purchase.orders == {}


def test_a_payoff_that_is_not_quadratic_is_met_by_prices_alone():
    class Curved(Building):
        def wish_kw(self, offer):
            return np.arcsinh(super().wish_kw(offer))

    contract = Contract(capacity_kwh=5, discharge_kw=3, dissipation=0.1)
    buildings = {"a": Curved(contract, 0.001), "b": Curved(contract, 0.004)}
    purchase = bought(buildings, [-2.5, 1.5, -1], battery=(3, 3))
    assert purchase.shifts_kw.sum(axis=1) == pytest.approx([-2.5, 1.5, -1], abs=1e-5)
    assert purchase.orders == {}
    assert purchase.prices[0, 0] == pytest.approx(purchase.prices[0, 1], abs=1e-5)


@pytest.mark.parametrize("reply", [None, Shift(shift_kw=0)])
def test_one_that_goes_silent_or_defies_orders_is_named_and_covered_for(reply):
    class Defaulter(Building):
        def answer(self, question):
            return reply if isinstance(question, Offer) else super().answer(question)

    buildings = buildings_from([(2.5, 4.8, 0, 0.002)] * 3)
    buildings["bad"] = Defaulter(Contract(capacity_kwh=2.5, discharge_kw=4.8, dissipation=0))
    purchase = bought(buildings, [-3, -4, -2.5])
    assert purchase.defaulted == ["bad"]
    assert purchase.shifts_kw.sum(axis=1) == pytest.approx([-3, -4, -0.5], abs=1e-5)
    assert purchase.missed_slots == [2]


def test_lost_answers_are_asked_for_again():
    rows, totals_kw = [(2.5, 4.8, 0.08, 0.002)] * 4, [3, -6, -2, 4]
    whole = bought(buildings_from(rows), totals_kw)
    lossy = bought(buildings_from(rows), totals_kw, loss=0.1, seed=1)
    assert lossy.rounds > whole.rounds
    assert lossy.shifts_kw == pytest.approx(whole.shifts_kw)
