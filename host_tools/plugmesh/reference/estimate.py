"""Algorithm 2 of Kaheni et al. and its three-stage filter (16)."""

Stages = tuple[float, float, float]


def starting_stages(target_fraction: float, fleet_w: float, fleet_plugs: int) -> Stages:
    share_w = target_fraction * fleet_w / fleet_plugs
    return share_w, share_w, share_w


def filter_step(
    stages_w: Stages,
    drawn_w: float,
    chosen_sums_w: Stages,
    chosen_count: int,
    epsilon: float,
    delta: float,
) -> Stages:
    """One step of (16), given each stage summed over the neighbours chosen for this step."""
    first, second, third = stages_w
    return (
        _stage(first, drawn_w, chosen_sums_w[0], chosen_count, epsilon, delta),
        _stage(second, first, chosen_sums_w[1], chosen_count, epsilon, delta),
        _stage(third, second, chosen_sums_w[2], chosen_count, epsilon, delta),
    )


def _stage(
    own_w: float, input_w: float, sum_w: float, count: int, epsilon: float, delta: float
) -> float:
    return delta * input_w + (1.0 - delta) * own_w - epsilon * (count * own_w - sum_w)


def fleet_error_w(
    last_stage_w: float, target_fraction: float, fleet_w: float, fleet_plugs: int
) -> float:
    """How far above its target the plug takes the fleet to be."""
    return fleet_plugs * last_stage_w - target_fraction * fleet_w


def asks_to_flip(
    relay_on: bool,
    error_w: float,
    roll: float,
    dt_s: float,
    call_every_s: float,
    gamma_w: float,
    full_action: float,
    fleet_w: float,
) -> bool:
    """Lines 3 to 5. With `full_action` 0 every call acts, as published."""
    flip_would_help = error_w > gamma_w if relay_on else error_w < -gamma_w
    urgency = min(1.0, abs(error_w) / (full_action * fleet_w)) if full_action > 0.0 else 1.0
    return flip_would_help and roll < dt_s / call_every_s * urgency
