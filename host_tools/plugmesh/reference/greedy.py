"""Algorithm 1 of Kaheni et al., with the ratios as the paper writes them."""

REPEAT_FRAME_S = 10.0
# 5/11 and 6/11 are equally far from 1/2, but not once rounded, and a tie must not flip.
_TIE = 1e-12


def is_called(roll: float, dt_s: float, call_every_s: float) -> bool:
    return roll < dt_s / call_every_s


def asks_to_flip(
    relay_on: bool,
    rating_w: float,
    neighbours_drawn_w: float,
    neighbours_rating_w: float,
    target_fraction: float,
) -> bool:
    """Lines 3 to 6, given the sums over the fresh neighbours."""
    local_rating_w = rating_w + neighbours_rating_w
    local_drawn_w = rating_w * relay_on + neighbours_drawn_w
    return flip_helps(relay_on, rating_w, local_drawn_w, local_rating_w, target_fraction)


def flip_helps(
    relay_on: bool,
    rating_w: float,
    local_drawn_w: float,
    local_rating_w: float,
    target_fraction: float,
) -> bool:
    """Line 6. The sums include the plug itself."""
    ratio = local_drawn_w / local_rating_w
    ratio_if_flipped = (local_drawn_w + rating_w * (1 - 2 * relay_on)) / local_rating_w
    return abs(ratio_if_flipped - target_fraction) < abs(ratio - target_fraction) - _TIE


def sends_frame(switched: bool, since_last_frame_s: float) -> bool:
    return switched or since_last_frame_s >= REPEAT_FRAME_S
