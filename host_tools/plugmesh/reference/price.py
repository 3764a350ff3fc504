"""Leaning within the band: "Prices" in docs/control.md."""

_ASK_EVERY_S = 120.0


def asks_to_flip(
    relay_on: bool, position: float, dearness: float, roll: float, dt_s: float
) -> bool:
    window_from = (1 - dearness) / 2
    outside = position > window_from + 0.5 if relay_on else position < window_from
    return outside and roll < dt_s / _ASK_EVERY_S
