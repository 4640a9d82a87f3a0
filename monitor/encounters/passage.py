"""One passage of some aircraft, from when it is first followed until it has been judged."""

import math
from dataclasses import dataclass, field

from monitor.airspace.airfields import Airfields
from monitor.alerts.events import Aircraft
from monitor.encounters.draft import EncounterDraft
from monitor.encounters.log import PositionLog
from monitor.encounters.pair import BEFORE_S
from monitor.encounters.verdict import Wanted, judge
from monitor.tracking.positions import Positions

Key = tuple[int, ...]  # The addresses of one or two tracks, in the order of the record.

LOOKBACK_S = 20.0  # Between sparse reports, the first alert can come after the closest point.


@dataclass(eq=False)
class Passage:
    # There are several pairs where a formation meets a stranger. The first raised the first alert.
    pairs: dict[Key, list[Aircraft]]
    draft: EncounterDraft
    since_s: float  # What came before has been judged for good.
    until_s: float = math.inf  # Set once the passage is over, and only awaits its verdict.
    near_s: float = -math.inf  # When its aircraft were last near each other.
    tight_s: list[float] = field(default_factory=list)  # When they may have nearly collided.
    has_turn: bool = False  # It has queued for a verdict, and gets it at its next check.
    shown_s: float = -math.inf  # The cycle up to which its positions have been handed on.
    judged_on: Positions | None = None  # Of a pass that raised no alert, and may be handed on.

    @property
    def key(self) -> Key:
        return next(iter(self.pairs))

    def addresses(self) -> list[int]:
        return sorted({address for key in self.pairs for address in key})

    def judge_until(
        self, until_s: float, now_s: float, log: PositionLog, airfields: Airfields, any_pass: bool
    ) -> None:
        """Gives the draft the verdict on the time since the last, if that is worse.

        With no alert, only what may have been a near collision is judged, or with `any_pass` all.
        """
        first_s, last_s, self.since_s = self.since_s, until_s, until_s
        tight_s = self.tight_s
        self.tight_s = [each for each in tight_s if each > until_s - LOOKBACK_S]
        wanted: Wanted = "any"
        if not self.draft.kinds:
            wanted = "unexplained" if any_pass else "near_collision"
            if tight_s:
                first_s = max(first_s, tight_s[0] - LOOKBACK_S)
                last_s = min(last_s, tight_s[-1] + LOOKBACK_S)
            elif not any_pass:
                return
        for key, aircraft in self.pairs.items():
            if len(key) < 2:
                continue
            both = log.of(key, first_s - BEFORE_S, now_s)
            a, b = both.split_at(key[1])
            verdict = judge(a, b, first_s, last_s, airfields, self.draft.context, wanted=wanted)
            if verdict and verdict.is_worse_than(self.draft.verdict):
                self.draft.set_verdict(verdict, aircraft)
                if wanted == "unexplained" and not verdict.explanation:
                    self.judged_on = both

    def new_positions(self, now_s: float, log: PositionLog) -> Positions:
        """Those of its aircraft that have not been handed on yet."""
        after_s = max(
            math.nextafter(self.shown_s, math.inf), self.draft.start_s - LOOKBACK_S - BEFORE_S
        )
        self.shown_s = now_s
        return log.of(self.addresses(), after_s, now_s)
