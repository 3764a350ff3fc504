from plugnode.control.fixed import MASS_PER_W, ONE
from support.core_rig import OFF, ON, Rig

ESTIMATE = {
    "strategy": "estimate",
    "epsilon": ONE // 8,
    "delta": ONE // 4,
    "edge_share": ONE,
    "gamma_w": 300,
    "full_action": 0,
}


def hear_stages(rig, slot, watts):
    rig.hear(slot, *[watts * MASS_PER_W] * 3)


def test_one_step_of_the_filter():
    rig = Rig(**ESTIMATE)
    rig.target(1500)
    hear_stages(rig, 0, 580)
    rig.run()
    # All stages start at 500. The neighbour pulls each up 10, and no draw pulls the first down 125.
    assert rig.last_words() == [385 * MASS_PER_W, 510 * MASS_PER_W, 510 * MASS_PER_W]


def test_it_acts_only_beyond_gamma():
    for estimate_w, expected in ((401, OFF), (399, ON)):
        rig = Rig(**ESTIMATE)
        rig.target(1500)
        hear_stages(rig, 0, 500)
        rig.run()
        rig.core.strategy.stages[2] = estimate_w * MASS_PER_W
        assert rig.run()[0] == expected


def test_each_step_uses_a_random_share_of_the_edges():
    rig = Rig(**dict(ESTIMATE, edge_share=ONE // 4))
    rig.target(1500)
    used = 0
    for _ in range(400):
        hear_stages(rig, 0, 500)
        rig.run()
        used += sum(rig.core.strategy.chosen)
    assert 70 < used < 130
