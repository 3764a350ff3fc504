"""The fleet of a scenario, for as long as a frequency run needs it."""

from collections.abc import Callable

from plugmesh.errors import InputError
from plugmesh.fleet.control_settings import STRATEGIES
from plugmesh.sim.experiment import Experiment
from plugmesh.sim.scenario import load_scenario
from plugmesh.sim.study import Options, plan_cases


def experiment_for(
    scenario: str, strategy: str, plugs: int, seconds: int, seed: int, notice: Callable[[str], None]
) -> Experiment:
    if strategy not in STRATEGIES:
        raise InputError(f"--strategy is {strategy!r}. Give one of {', '.join(STRATEGIES)}.")
    options = Options([strategy], engine="firmware", plugs=plugs, hours=seconds / 3600, seed=seed)
    [case] = plan_cases([load_scenario(scenario)], options, notice)
    return case.experiment
