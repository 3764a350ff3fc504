import itertools

import numpy as np
import pytest

from plugmesh.errors import InputError
from plugmesh.plan.battery import Battery
from plugmesh.plan.peak.controller import play
from plugmesh.plan.peak.guarantee import Guarantee
from plugmesh.plan.peak.windows import Windows
from support import central
from support.planning import judged, random_guarantee, realisations, section_6_1

ROUNDING = 1e-7


@pytest.mark.parametrize(
    ("dissipation", "ratio", "offline_kw"), [(0.08, 1.0825, 57.121), (0.5, 1.0739, 53.250)]
)
def test_section_6_1(dissipation, ratio, offline_kw):
    guarantee = section_6_1(dissipation)
    assert guarantee.ratio == pytest.approx(ratio, abs=5e-5)
    assert guarantee.windows.lowest_peak_kw(guarantee.low_kw) == pytest.approx(offline_kw, abs=5e-4)


@pytest.mark.parametrize("charge_kw", [np.inf, 1.5])
def test_the_offline_peak_is_the_linear_programs(charge_kw):
    random = np.random.default_rng(1)
    for _ in range(30):
        load_kw, (capacity, discharge) = random.uniform(20, 80, 12), random.uniform(0, 30, 2)
        dissipation = random.choice([0, 0.1, 0.6, 1])
        windows = Windows(Battery(capacity, discharge, dissipation, charge_kw), 12, 1)
        expected = central.offline_peak(load_kw, capacity, discharge, 1 - dissipation, charge_kw)
        assert windows.lowest_peak_kw(load_kw) == pytest.approx(expected)


def test_dissipation_is_by_the_hour_and_capacity_in_kilowatt_hours():
    load_kw = np.random.default_rng(2).uniform(20, 80, 12)
    expected = central.offline_peak(load_kw, 5 / 0.25, 40, 0.5**0.25)
    assert Windows(Battery(5, 40, 0.5), 12, 0.25).lowest_peak_kw(load_kw) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(8))
def test_the_ratio_is_that_of_one_linear_program_a_window(seed):
    guarantee = random_guarantee(np.random.default_rng(seed), 6)
    battery = guarantee.battery
    expected = central.competitive_ratio(
        guarantee.low_kw,
        guarantee.high_kw,
        battery.capacity_kwh,
        battery.discharge_kw,
        1 - battery.dissipation,
    )
    assert guarantee.ratio == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("method", ["eps", "robust"])
def test_two_thousand_short_days_keep_the_ratio_and_the_limits(method):
    """Every corner of 20 sets of bounds, and as many other loads as make 100 for each."""
    for seed in range(20):
        random = np.random.default_rng(seed)
        guarantee = random_guarantee(random, 6)
        corners = itertools.product(*zip(guarantee.low_kw, guarantee.high_kw, strict=True))
        for load_kw in (*map(np.array, corners), *realisations(guarantee, random, 36)):
            ratio, passed = judged(guarantee, method, load_kw)
            assert ratio <= guarantee.ratio + ROUNDING and passed <= ROUNDING, (seed, load_kw)


@pytest.mark.parametrize("dissipation", [0.08, 0.5])
def test_whole_days_keep_them_too(dissipation):
    guarantee = section_6_1(dissipation)
    for load_kw in realisations(guarantee, np.random.default_rng(0), 30):
        for method in ("eps", "robust"):
            ratio, passed = judged(guarantee, method, load_kw)
            assert ratio <= guarantee.ratio + ROUNDING and passed <= ROUNDING


@pytest.mark.parametrize("dissipation", [0.08, 0.5])
def test_mpc_exceeds_the_ratio_on_the_lower_bound(dissipation):
    guarantee = section_6_1(dissipation)
    ratio, passed = judged(guarantee, "mpc", guarantee.low_kw)
    assert ratio > guarantee.ratio + 0.03
    assert passed <= ROUNDING


def test_robust_holds_back_charge_that_mpc_spends_too_soon():
    guarantee = Guarantee(np.full(3, 50.0), np.full(3, 90.0), Battery(10, 100, 0), 1)
    load_kw = np.array([70.0, 70, 90])
    assert judged(guarantee, "mpc", load_kw)[0] > guarantee.ratio + 0.01
    assert judged(guarantee, "robust", load_kw)[0] <= guarantee.ratio + ROUNDING


def test_robust_is_lower_than_eps_on_an_ordinary_day():
    guarantee = section_6_1(0.5)
    load_kw = np.random.default_rng(0).uniform(64, 69, 24)
    assert judged(guarantee, "robust", load_kw)[0] < judged(guarantee, "eps", load_kw)[0] - 0.01


@pytest.mark.parametrize("method", ["eps", "robust", "mpc"])
def test_load_outside_the_bounds_is_survived_and_marked(method):
    guarantee, random = section_6_1(0.08), np.random.default_rng(3)
    for _ in range(5):
        load_kw = random.uniform(-20, 150, 24)
        assert judged(guarantee, method, load_kw)[1] <= ROUNDING
        breaches = [decision.breach for decision in play(guarantee, method, load_kw)]
        assert breaches == ["above" if kw > 75 else "below" if kw < 58 else None for kw in load_kw]


def test_a_charge_limit_is_kept_and_any_excess_that_it_causes_is_marked():
    guarantee = Guarantee(np.full(8, 58.0), np.full(8, 75.0), Battery(9.5, 18, 0.08, 0.3), 1)
    marked = []
    for load_kw in realisations(guarantee, np.random.default_rng(0), 60):
        ratio, passed = judged(guarantee, "robust", load_kw)
        marked.append(any(decision.breach for decision in play(guarantee, "robust", load_kw)))
        assert passed <= ROUNDING
        assert marked[-1] or ratio <= guarantee.ratio + ROUNDING
    assert any(marked) and not all(marked)


def test_a_known_load_reaches_the_offline_peak():
    load_kw = np.random.default_rng(0).uniform(50, 80, 24)
    guarantee = Guarantee(load_kw, load_kw, Battery(9.5, 18, 0.08), 1)
    assert guarantee.ratio == pytest.approx(1)
    assert judged(guarantee, "robust", load_kw)[0] == pytest.approx(1)


def test_a_battery_that_could_carry_the_whole_load_has_no_ratio():
    with pytest.raises(InputError, match="not above zero"):
        Guarantee(np.ones(4), np.full(4, 2.0), Battery(100, 100, 0), 1)
