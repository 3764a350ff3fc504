"""`make bench ONLY=power_cuts` boots after every cut, and updates again after some."""

from itertools import groupby

from support.flash_chip import after_each_cut, files_in
from support.flash_cuts import RecordedUpdate


def test_a_cut_halfway_through_any_flash_operation_leaves_the_old_release_or_the_new(
    runtime, newer, peer, tmp_path
):
    recorded = RecordedUpdate(runtime, newer, peer, tmp_path)
    assert len(recorded.operations) > 300
    images = after_each_cut(recorded.image, recorded.operations, 0.5)
    # Most cuts leave the very files that the one before did. Boot the first of each such run.
    booted = [recorded.boot(next(alike)) for _, alike in groupby(images, files_in)]
    recorded.bench.plug.stop()
    # The transfer; a trial that is due; a trial that was cut short; a confirmed release.
    assert [name for name, _ in groupby(booted)] == ["old", "new", "old", "new"]
