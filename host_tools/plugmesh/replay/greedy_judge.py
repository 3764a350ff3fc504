"""`greedy`, by the reference."""

from plugmesh.reference import greedy
from plugmesh.replay.judge import Figure, FollowerJudge, Lean, Tick, leaning_roll, word_figures
from plugmesh.replay.observer import MAX_RATING_W, FrameLayout

# The core rounds the neighbourhood's surplus to a quarter of a watt.
_SURPLUS_ERROR_W = 0.25


class GreedyJudge(FollowerJudge):
    layout = FrameLayout(kind=1, words=2)

    def asks_to_flip(self, tick: Tick, lean: Lean) -> bool:
        seen = self.seen
        call_every_s = seen.settings["call_every_ms"] / 1000
        if not greedy.is_called(leaning_roll(tick, lean, 0), seen.dt_s, call_every_s):
            return False
        frames = seen.fresh_frames().values()
        return greedy.asks_to_flip(
            seen.relay_on,
            seen.rating_w,
            sum(min(drawn_w, MAX_RATING_W) for _, drawn_w in frames)
            + lean.threshold * _SURPLUS_ERROR_W,
            sum(min(rating_w, MAX_RATING_W) for rating_w, _ in frames),
            seen.target_fraction,
        )

    def figures(self, tick: Tick, lean: Lean) -> list[Figure]:
        seen = self.seen
        drawn_w = seen.rating_w * seen.relay_on
        quiet_s = (seen.clock_ms - seen.sent_at_ms) / 1000
        sends = greedy.sends_frame(tick.starting or drawn_w != tick.words_before[1], quiet_s)
        return word_figures(
            tick, {"rating_w": seen.rating_w, "drawn_w": drawn_w} if sends else None
        )
