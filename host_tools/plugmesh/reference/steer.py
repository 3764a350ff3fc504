"""The numbered steps of `steer` in docs/strategies.md."""

ROUND_NUMBERS = 1 << 16
ROUND_WINDOW = 64
LEAST_WILLINGNESS = 2.0**-14
JUST_HEARD_S = 2.5
SHUN_S = 1800.0
ANNOUNCE_WITHIN_K = 0.07
ANNOUNCE_ROUNDS_AHEAD = 2.125

# Drawn, willing on, willing off and rating, in watts.
Masses = tuple[float, float, float, float]


def willingness(relay_on: bool, position: float, exponent: int) -> float:
    """w: how ready the plug is to flip."""
    held_position = min(1.0, max(0.0, position))
    nearness = held_position if relay_on else 1.0 - held_position
    return nearness**exponent + LEAST_WILLINGNESS


# Step 1: the end of the round.


def is_later(heard_round: int, own_round: int) -> bool:
    ahead = (heard_round - own_round) % ROUND_NUMBERS
    if ahead <= ROUND_WINDOW:
        return ahead > 0
    if ahead >= ROUND_NUMBERS - ROUND_WINDOW:
        return False
    return heard_round > own_round


def next_round(own_round: int) -> int:
    return (own_round + 1) % ROUND_NUMBERS


def rounds_ahead(heard_round: int, own_round: int) -> int:
    """Through the wrap: 1 for the next round, -1 for the one before."""
    return (heard_round - own_round + ROUND_NUMBERS // 2) % ROUND_NUMBERS - ROUND_NUMBERS // 2


def is_quorum(neighbours: int, fresh: int) -> bool:
    return neighbours > 0 and neighbours >= fresh / 3


def round_is_over(count: int, round_ticks: int, in_next: int, fresh: int) -> bool:
    return is_quorum(in_next, fresh) or count >= (round_ticks - 1 if in_next else round_ticks)


def rejoins(later: bool, ahead: int, apart: int, fresh: int, heads: bool) -> bool:
    """Whether to join a neighbour that was just heard more than one round away."""
    return is_quorum(ahead, fresh) if later else heads and not is_quorum(fresh - apart, fresh)


def can_learn(count: int, round_ticks: int, held_rating_w: float) -> bool:
    """`count` includes the tick that ends the round."""
    return 2 * count >= round_ticks and held_rating_w > 0.0


def learn(
    belief: float, belief_at_start: float, held_w: Masses, gain: float
) -> tuple[float, float, float]:
    """The new b, W_on and W_off."""
    drawn_w, willing_on_w, willing_off_w, rating_w = held_w
    return (
        belief + gain * (drawn_w / rating_w - belief_at_start),
        willing_on_w / rating_w,
        willing_off_w / rating_w,
    )


# Step 2: the coin.


def gap_matters(gap: float, fleet_w: float, rating_w: float, dead_band_w: float) -> bool:
    """Whether the plug tosses its coin and takes the gap, ζ - b, to be closed."""
    return abs(gap) * fleet_w > max(rating_w / 2.0, dead_band_w)


def coin_asks_to_flip(
    relay_on: bool,
    gap: float,
    roll: float,
    own_willingness: float,
    fleet_willing_on: float,
    fleet_willing_off: float,
) -> bool:
    """For a gap that matters and a plug that has not announced a flip."""
    flip_would_help = gap < 0.0 if relay_on else gap > 0.0
    fleet_willingness = fleet_willing_off if relay_on else fleet_willing_on
    return flip_would_help and roll * fleet_willingness < abs(gap) * own_willingness


# Step 4: the start of a round.


def is_free(available: bool, budget_spent: bool, hold_s: float, round_s: float) -> bool:
    """`available`: the plug has a reading and is neither opted out nor overruled by its owner."""
    return available and not budget_spent and hold_s <= round_s


def announces(relay_on: bool, position: float, last_round_position: float, band_k: float) -> bool:
    """Whether a free plug's thermostat is about to flip it. Positions may lie outside 0 to 1."""
    heading = 1.0 if relay_on else -1.0
    to_go_k = (1.0 - position if relay_on else position) * band_k
    moved_k = heading * (position - last_round_position) * band_k
    return to_go_k <= max(ANNOUNCE_WITHIN_K, ANNOUNCE_ROUNDS_AHEAD * moved_k)


def joins_too_late(heard_count: int, round_ticks: int) -> bool:
    return 2 * heard_count > round_ticks


def starting_masses(
    relay_on: bool,
    rating_w: float,
    position: float,
    free: bool,
    announced: bool,
    margin: float,
    exponent: int,
) -> Masses:
    drawn_w = rating_w if relay_on != announced else 0.0
    held_position = min(1.0, max(0.0, position))
    clear_of_edge = held_position >= margin if relay_on else held_position <= 1.0 - margin
    willing_w = 0.0
    if free and not announced and clear_of_edge:
        willing_w = rating_w * willingness(relay_on, position, exponent)
    if relay_on:
        return drawn_w, 0.0, willing_w, rating_w
    return drawn_w, willing_w, 0.0, rating_w


# Step 5: mixing.


def mix(start_w: float, heard_w: float, total_w: float, out_degree: int) -> tuple[float, float]:
    """For one mass: what the plug holds, and its new running total.

    `heard_w` sums the last totals of the fresh neighbours that are in the same round.
    """
    held_w = max(0.0, start_w + heard_w - out_degree * total_w)
    return held_w, total_w + held_w / (1 + out_degree)


# Step 6: the audit.


def stray_w(
    total_w: float, rating_w: float, others_total_w: float, others_rating_w: float
) -> float:
    """How far a neighbour's total is from what its rating total holds among the others."""
    if others_rating_w < 2.0 * rating_w:
        return 0.0
    usual = min(1.0, max(0.0, others_total_w / others_rating_w)) if others_rating_w else 0.0
    return abs(total_w - usual * rating_w)
