"""`plugmesh dispatch`."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from plugmesh.cli.common import JsonFlag, notice, print_result, within
from plugmesh.cli.long_run import MAX_DURATION_S, Duration, FleetFolder, moments
from plugmesh.errors import InputError
from plugnode.commands import MAX_LIFETIME_S, MAX_WATTS

if TYPE_CHECKING:
    from plugmesh.fleet.folder import Fleet

_BEAT_S = 0.1
# A fleet of resources has not heard a new demand until about this long after.
_SETTLE_S = 1.0
_NOTABLE_SHORTFALL = 0.02


def dispatch(
    fleet_folder: FleetFolder,
    watts: Annotated[float | None, typer.Option(help="Hold this target.")] = None,
    target: Annotated[
        Path | None, typer.Option(help="Play a table of times and watts, from its first row, now.")
    ] = None,
    swing: Annotated[
        float | None, typer.Option(help="Read the table as a signal from -1 to 1, of this size.")
    ] = None,
    baseline: Annotated[
        float | None, typer.Option(help="With --swing: the fleet's usual draw, in watts.")
    ] = None,
    ttl: Annotated[float, typer.Option(help="Seconds after which a silent target lapses.")] = 60,
    once: Annotated[
        bool, typer.Option("--once", help="Send one message, and leave it to lapse.")
    ] = False,
    duration: Duration = None,
    encoding: Annotated[str | None, typer.Option(help="The table's code page.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Send a fleet its power target until stopped, then release it."""
    from plugmesh.fleet.folder import open_fleet
    from plugmesh.operate.connection import Connection
    from plugmesh.operate.dispatch import Dispatcher, SetpointWatch

    within("--ttl", ttl, 1, MAX_LIFETIME_S)
    within("--for", duration, _BEAT_S, MAX_DURATION_S)
    fleet = open_fleet(fleet_folder)
    target_at, length_s = _schedule(fleet, watts, target, swing, baseline, encoding)
    connection = Connection(fleet, "target", notice)
    dispatcher = Dispatcher(connection, ttl)
    watch = SetpointWatch(connection, time.monotonic) if fleet.strategy == "apportion" else None
    shortfall = _Shortfall()
    with connection:
        if not once:
            notice(f"Sending the target to {len(fleet.plugs)} plugs. Ctrl-C releases them.")
        with suppress(KeyboardInterrupt):
            for elapsed_s in moments(min(length_s, duration or math.inf), _BEAT_S):
                dispatcher.hold(target_at(elapsed_s), elapsed_s)
                if once:
                    break
                if watch:
                    shortfall.update(target_at(elapsed_s), watch.delivered_w(), elapsed_s)
        if not once:
            dispatcher.release()
    fields: dict[str, float | None] = {
        "messages": dispatcher.messages_sent,
        "watts": dispatcher.watts,
    }
    if watch:
        fields["shortfall_w"] = shortfall.watts
    ending = f"It lapses in {ttl:g} s." if once else "The fleet is released."
    print_result(as_json, fields, f"The last target was {dispatcher.watts} W. {ending}")


class _Shortfall:
    """Says so when resources have finished and cannot meet the demand."""

    def __init__(self) -> None:
        self.watts: float | None = None
        self._demand_w = math.nan
        self._since_s = 0.0
        self._told = False

    def update(self, demand_w: float, delivered_w: float | None, now_s: float) -> None:
        if demand_w != self._demand_w:
            self._demand_w, self._since_s = demand_w, now_s
        if delivered_w is None or now_s - self._since_s < _SETTLE_S:
            return
        self.watts = round(demand_w - delivered_w, 1)
        notable = abs(self.watts) > _NOTABLE_SHORTFALL * max(abs(demand_w), abs(delivered_w), 100)
        if notable and not self._told:
            notice(f"the live nodes deliver {delivered_w:,.0f} W of the {demand_w:,.0f} W asked.")
        self._told = notable


def _schedule(
    fleet: "Fleet",
    watts: float | None,
    file: Path | None,
    swing_w: float | None,
    baseline_w: float | None,
    encoding: str | None,
) -> tuple[Callable[[float], float], float]:
    """The target at each time, and when it ends."""
    import numpy as np

    from plugmesh.tables.target import read_target

    if (watts is None) == (file is None):
        raise InputError("Give either --watts or --target.")
    if (swing_w is None) != (baseline_w is None) or (swing_w is not None and file is None):
        raise InputError("A signal needs all of --target, --swing and --baseline.")
    for option, value in {"--watts": watts, "--swing": swing_w, "--baseline": baseline_w}.items():
        within(option, value, -MAX_WATTS, MAX_WATTS)

    times_s, targets_w, length_s = np.zeros(1), np.array([watts]), math.inf
    if file:
        series = read_target(file, swing=swing_w is not None, encoding=encoding)
        for remark in series.notices:
            notice(remark)
        times_s, targets_w, length_s = series.time_s, series.values, series.duration_s
        if swing_w is not None and baseline_w is not None:
            targets_w = baseline_w - swing_w * series.values
        within(f"A target in {file}", float(np.abs(targets_w).max()), 0, MAX_WATTS)
    if (
        fleet.strategy != "apportion"
        and not 0 <= targets_w.min() <= targets_w.max() <= fleet.total_w
    ):
        notice(f"the target leaves the range that this fleet has, 0 to {fleet.total_w:,} W.")
    return lambda at_s: float(targets_w[np.searchsorted(times_s, at_s, "right") - 1]), length_s
