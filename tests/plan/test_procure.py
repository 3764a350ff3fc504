import numpy as np
import pytest

from plugmesh.plan.procure.messages import Prices
from plugmesh.plan.procure.supply import Cost, Costs
from plugmesh.plan.procure.user import User
from plugmesh.plan.procure.utility import procure
from support.planning import clock_slots, exchange_with, procurement_gaps

COSTS = Costs(Cost(0.05), Cost(0.1), Cost(0.3))
SAMPLES_KW = np.linspace(0, 100, 101)[:, np.newaxis]


@pytest.mark.parametrize("seed", range(4))
def test_both_stages_reach_the_central_optimum(seed):
    day_ahead_gap, real_time_gap, plan = procurement_gaps(seed, 4, 3, 20)
    assert day_ahead_gap < 0.02
    assert real_time_gap < 1e-3
    assert plan.converged
    assert (plan.energy_kw <= plan.capacity_kw).all()


def test_a_fixed_demand_buys_the_newsvendors_quantile():
    exchange = exchange_with({"works": User(100, 100, 0, 1)})
    plan = procure(exchange, clock_slots(1), COSTS, SAMPLES_KW, np.array([10.0]), 0)
    # Capacity pays while it is needed on more than 0.05 / (0.3 - 0.1) of the days.
    assert plan.capacity_kw == pytest.approx([75], abs=2)
    assert plan.price == pytest.approx([0.3], abs=1e-4)
    assert plan.energy_kw + plan.balancing_kw == pytest.approx([90])


def test_power_is_free_when_renewables_cover_all_and_dear_capacity_is_not_bought():
    costs = Costs(Cost(0.5), Cost(0.1), Cost(0.3))
    exchange = exchange_with({"pool": User(0, 50, 0.05, 0.5)})
    plan = procure(exchange, clock_slots(1), costs, SAMPLES_KW, np.array([80.0]), 0)
    assert (plan.capacity_kw[0], plan.price[0], plan.demand_kw[0], plan.cost) == (0, 0, 50, 0)


def test_a_user_that_answers_no_price_is_named_and_supplied_in_full():
    class Deaf(User):
        def answer(self, question):
            return None if isinstance(question, Prices) else super().answer(question)

    exchange = exchange_with({"pool": User(0, 50, 0.05, 0.5), "deaf": Deaf(0, 60, 0.05, 0.5)})
    plan = procure(exchange, clock_slots(1), COSTS, SAMPLES_KW, np.array([0.0]), 0)
    assert (plan.silent, plan.draws_kw["deaf"][0]) == (["deaf"], 60)
    assert plan.draws_kw["pool"] == pytest.approx(50 * (0.5 - plan.price) / 0.45, abs=1e-3)
