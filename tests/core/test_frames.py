from support.core_rig import Rig


def row(rig, slot=0):
    return list(rig.core.neighbours.rows)[3 * slot + 1 : 3 * slot + 3]


def test_a_frame_has_the_documented_bytes():
    rig = Rig(rating_w=0x0504)
    rig.core.outbox.sequence = 0x0A08
    rig.target(0)
    rig.run()
    assert rig.sent == [b"\x01\x01\x09\x0a\x04\x05\0\0\0\0\0\0"]


def test_malformed_frames_are_counted_and_change_nothing():
    rig = Rig()
    rig.hear(0, 700, 700)
    good = rig.frame(900, 0)
    bad = (b"", good[:3], good[:-1], good + b"\0", b"\x02" + good[1:], b"\x01\x09" + good[2:])
    for frame in bad + (rig.frame(1 << 24, 0), rig.frame(0, 0xFFFFFFFF)):
        rig.core.receive(0, frame)
    assert row(rig) == [700, 700]
    assert rig.core.neighbours.refused == 8


def test_an_entry_expires():
    rig = Rig()
    rig.hear(1, 700, 0)
    rig.run(34)
    assert rig.core.neighbours.fresh == 1
    rig.run()
    assert (rig.core.neighbours.fresh, rig.core.neighbours.heard()) == (0, 1)
    rig.run(95)
    assert rig.core.neighbours.heard() == 0


def test_an_overtaken_frame_is_dropped_also_across_the_wrap():
    rig = Rig()
    rig.hear(0, 1, 0, sequence=65535)
    rig.hear(0, 2, 0, sequence=1)
    rig.hear(0, 3, 0, sequence=65534)
    rig.hear(0, 4, 0, sequence=1)
    assert row(rig) == [2, 0]


def test_a_rebooted_neighbour_is_heard_again():
    rig = Rig()
    rig.hear(0, 1, 0, sequence=30_000)
    rig.hear(0, 2, 0, sequence=7000)
    assert row(rig) == [2, 0]
    # It may also come back just behind its old number.
    rig.run(35)
    rig.hear(0, 3, 0, sequence=6990)
    assert row(rig) == [3, 0]


def test_the_own_sequence_number_wraps():
    rig = Rig()
    rig.core.outbox.sequence = 65535
    rig.run()
    assert rig.sent[0][2:] == b"\0\0"


def test_an_idle_neighbour_is_heard_but_not_used():
    rig = Rig()
    rig.hear(0, 700, 0)
    rig.hear(0)
    rig.run()
    assert (rig.core.neighbours.fresh, rig.core.neighbours.heard()) == (0, 1)


def test_the_count_of_refusals_wraps():
    rig = Rig()
    rig.core.neighbours.refused = 0xFFFFFF
    rig.core.receive(0, b"")
    assert rig.core.neighbours.refused == 0
