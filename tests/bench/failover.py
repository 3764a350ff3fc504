"""How desktop plugs on two bridged Mosquittos track while a broker dies, returns or hangs."""

import contextlib
import io
import tempfile
from collections import defaultdict
from pathlib import Path

from support.bridged_fleet import provisioned_sites, tied_brokers
from support.outage import WARM_UP_S, Outage

PLUGS = 24
SEEDS = (1, 2, 3)
# The higher is more than the plugs of one site can draw.
LOW_W, HIGH_W = 8000, 28_000
STRETCH_S = 180
GRACE_S = 60


def one_run(seed, brokers):
    """Yields each event's name with what followed. The target steps at every event."""
    with tempfile.TemporaryDirectory() as folder:
        fleet = provisioned_sites(Path(folder), 2, PLUGS, degree=10, seed=seed, broker=brokers)
        in_use = [b for b in fleet.brokers if any(fleet.brokers_of(p)[0] == b for p in fleet.plugs)]
        with Outage(fleet, seed).running() as outage:
            outage.follow(LOW_W, WARM_UP_S)
            yield "no fault, step up", outage.follow(HIGH_W, STRETCH_S)
            yield "no fault, step down", outage.follow(LOW_W, STRETCH_S)
            for broker in in_use:
                outage.kill(broker)
                yield "killed, step up", outage.follow(HIGH_W, STRETCH_S)
                outage.revive(broker)
                yield "back, step down", outage.follow(LOW_W, STRETCH_S)
            with outage.hung(fleet.brokers[0]):
                yield "hung, step up", outage.follow(HIGH_W, STRETCH_S)


def report(brokers):
    stretches = defaultdict(list)
    with contextlib.redirect_stdout(io.StringIO()):
        for seed in SEEDS:
            for event, stretch in one_run(seed, brokers()):
                stretches[event].append(stretch)
    for event, runs in stretches.items():
        errors_w = [round(run.rmse_w(GRACE_S)) for run in runs]
        print(f"  {event}: RMSE from {GRACE_S} s on {errors_w} W")
        if event.startswith(("killed", "hung")):
            print(f"    every plug connected again after {[run.online_s for run in runs]} s")
        if event.startswith("back"):
            print(f"    every plug on its own broker after {[run.home_s for run in runs]} s")


def main() -> None:
    print(f"{PLUGS} desktop plugs of 2 kW, K = 10, two sites with a broker each")
    report(lambda: tied_brokers(2))
    print("The same plugs, all on the first broker, with the second standing by")
    report(lambda: [tied.partition("=")[2] for tied in tied_brokers(2)])


if __name__ == "__main__":
    main()
