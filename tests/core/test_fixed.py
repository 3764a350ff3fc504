from plugnode.control import rounds
from plugnode.control.dice import Dice
from plugnode.control.fixed import ONE, fraction, scale

SIZES = (1, 2, 3, 1500, 65535, ONE - 1, ONE, ONE + 1, 333_333_333, 1 << 29)


def test_fraction_is_within_three_units():
    for whole in SIZES + ((1 << 30) - 1,):
        for part in SIZES:
            assert abs(fraction(part, whole) - min(part, whole) * ONE // whole) <= 3


def test_fraction_is_held_within_zero_and_one():
    assert [fraction(-5, 10), fraction(0, 0), fraction(11, 10), fraction(1, 0)] == [0, 0, ONE, ONE]


def test_scale_errs_a_little_toward_zero():
    for value in SIZES:
        for factor in (0, 1, 4095, 4096, ONE // 3, ONE - 1, ONE):
            assert 0 <= value * factor // ONE - scale(value, factor) < 3
            assert scale(-value, factor) == -scale(value, factor)


def test_scaling_by_one_is_exact():
    assert [scale(value, ONE) for value in SIZES] == list(SIZES)


def test_dice_are_uniform_and_independent():
    dice = Dice(7)
    cells = [0] * 16
    for _ in range(4000):
        cells[(dice.roll() >> 22) * 4 + (dice.roll() >> 22)] += 1
    # The 99.9th percentile of chi-squared with 15 degrees of freedom.
    assert sum((count - 250) ** 2 for count in cells) < 37.7 * 250


def test_neighbouring_seeds_give_unrelated_rolls():
    rolls = [Dice(seed).roll() for seed in range(400)]
    assert 160 < sum(rolls[seed] < rolls[seed + 1] for seed in range(399)) < 240


def test_rounds_count_through_the_wrap():
    assert rounds.is_later(0, 65535)
    assert not rounds.is_later(65535, 0)
    assert not rounds.is_later(9, 9)


def test_far_apart_rounds_cannot_chase_each_other():
    assert rounds.is_later(21845, 100)
    assert rounds.is_later(43690, 21845)
    assert not rounds.is_later(100, 43690)
