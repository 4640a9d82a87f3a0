"""An address whose positions one aircraft cannot all have sent.

It may be two aircraft, a source that runs late, GPS interference, or a stray report. This is rare,
so it is settled report by report. Track 0 keeps the address; the others are its namesakes.
"""

from dataclasses import dataclass
from math import inf

from monitor.reports import Source
from monitor.tracking.paths import MAX_LAG_S, SAME_LEVEL_FT, Path, Sighting
from monitor.tracking.verdicts import Verdict
from monitor.units import S_PER_HOUR

Ruling = tuple[Verdict, int]  # With the number of the track.

_MAX_PATHS = 8
_FORGET_S = 130.0
_PATIENCE_S = 15.0  # A track that is silent this long, or for several intervals, is taken over.
_UNKNOWN_INTERVAL_S = 50.0
_RECHECK_S = 10.0
_STEADY_LAG_S = 3.0
_NEAR_NM = 3.0  # At one level and this close, two paths are one aircraft badly placed.
_TURNS_NEEDED = 3
_AGE_NEEDED_S = 3.0
_USUAL_CLIMB_FPS = 20.0
_STEEP_CLIMB_FPS = 45.0
_CLIMBED_FT = 200.0
_HALF_TURN_S = 90.0
# Interference moves an aircraft far, onto a slow path, and leaves its pressure altitude alone.
_MISLED_NM = 5.0
_MISLED_SPEED_SHARE = 0.7
_MISLED_KT = 120.0


@dataclass
class Dispute:
    paths: list[Path]
    previous: Sighting
    max_speed_nm_per_s: float
    is_misled: bool = False  # The aircraft's own positions are now all false.

    @classmethod
    def after(cls, last: Sighting, max_speed_kt: float) -> "Dispute":
        """Given the last position that was not in doubt."""
        path = Path.starting(last)
        path.number = 0
        return cls([path], last, max_speed_kt / S_PER_HOUR)

    def is_over(self, time_s: float) -> bool:
        """Forgets the paths that have fallen silent, and says whether any doubt is left."""
        tracks = self._tracks()
        stray_s = min(max(map(_patience_s, tracks), default=0.0), _FORGET_S)
        live = [
            path
            for path in self.paths
            if time_s - path.last.time_s
            <= (stray_s if path.number is None and not path.is_misled else _FORGET_S)
        ]
        if not any(path.is_misled for path in live):
            self.paths, self.is_misled = live, False
        else:
            self.paths = [path for path in self.paths if path.number == 0 or path in live]
        return all(path.number == 0 for path in self.paths)

    def place(self, seen: Sighting) -> Ruling:
        latest = next((path for path in self.paths if path.last is self.previous), None)
        path = self._path_of(seen)
        path.turns += path is not latest
        self.previous, self.is_misled = seen, False
        if path.number is not None:
            for other in self.paths:
                other.rivals.add(path.number)
            # A newcomer just ahead may be the prompt source, which its next report will show.
            is_newcomer = latest and latest.number is None and latest.reports == 1
            if latest and is_newcomer and latest.lag_of(path) is not None:
                return Verdict.LATE, path.number
            if not self._turns_out_late(path):
                return Verdict.USE, path.number
            path.number = None
        if (track := self._nearest(path)) is None:
            return self._give_track(path)
        return self._compare(path, track)

    def attribute(
        self, velocity_nm_per_s: complex | None, rate_fps: float | None, altitude_ft: float | None
    ) -> Ruling:
        """For a report with no position: it goes with the path that it fits best."""
        tracks = self._tracks()
        if self.is_misled:
            return Verdict.USE if velocity_nm_per_s is None else Verdict.INTERFERENCE, 0
        if velocity_nm_per_s is None and altitude_ft is None:
            return Verdict.AMBIGUOUS if len(tracks) > 1 else Verdict.USE, self._first_number()

        def misfit_ft(path: Path) -> float:
            if velocity_nm_per_s is None:
                return path.last.apart_ft(altitude_ft)
            if path.velocity_nm_per_s is None:
                return inf
            speed_kt = abs(path.velocity_nm_per_s - velocity_nm_per_s) * S_PER_HOUR
            return speed_kt + (0.0 if rate_fps is None else abs(path.rate_fps - rate_fps))

        best = min([*tracks, *(p for p in self.paths if p.rivals)], key=misfit_ft, default=None)
        if best is None or best.number is not None:
            return Verdict.USE, best.number or 0 if best else 0
        return Verdict.AMBIGUOUS if best.lag_s is None else Verdict.LATE, self._first_number()

    def _tracks(self) -> list[Path]:
        return [path for path in self.paths if path.number is not None]

    def _first_number(self) -> int:
        return min((path.number for path in self.paths if path.number is not None), default=0)

    def _spare_number(self) -> int:
        return min(set(range(_MAX_PATHS + 1)) - {path.number for path in self.paths})

    def _path_of(self, seen: Sighting) -> Path:
        misfits_nm = [path.misfit_nm(seen, self.max_speed_nm_per_s) for path in self.paths]
        if (least_nm := min(misfits_nm, default=inf)) < inf:
            path = self.paths[misfits_nm.index(least_nm)]
            if path.number is not None or path.last.to(seen):
                path.extend(seen)
            return path
        if len(self.paths) >= _MAX_PATHS:
            self.paths.remove(min(self.paths, key=lambda p: (p.number is not None, p.last.time_s)))
        path = Path.starting(seen)
        path.follows_on = self.previous.could_climb_to(seen)
        self.paths.append(path)
        return path

    def _nearest(self, path: Path) -> Path | None:
        """The other track that a path has most in common with."""
        seen = path.last
        return min(
            (track for track in self._tracks() if track is not path),
            key=lambda t: abs(t.last.to(seen)) + t.last.apart_ft(seen.altitude_ft) / 200,
            default=None,
        )

    def _lag_s(self, path: Path, track: Path | None) -> float | None:
        if path.last.time_s - path.checked_s >= _RECHECK_S or path.reports <= _TURNS_NEEDED:
            path.lag_s, path.checked_s = track.lag_of(path) if track else None, path.last.time_s
        return path.lag_s

    def _turns_out_late(self, track: Path) -> bool:
        """Either of two tracks can be the copy. The first gives way only to a lag that holds."""
        earlier_s, checked_s = track.lag_s, track.checked_s
        lag_s = self._lag_s(track, self._nearest(track))
        if track.number or lag_s is None:
            return lag_s is not None
        is_second_look = earlier_s is not None and track.checked_s - checked_s >= _RECHECK_S
        return is_second_look and abs(lag_s - (earlier_s or 0.0)) < _STEADY_LAG_S

    def _compare(self, path: Path, track: Path) -> Ruling:
        """For a path that has no track, given the track that it may belong to."""
        seen, number = path.last, track.number or 0
        silent_s = seen.time_s - track.last.time_s
        is_alive = silent_s <= _patience_s(track) + (path.lag_s or 0.0)
        is_rival = is_alive and number in path.rivals
        is_level = track.last.apart_ft(seen.altitude_ft) <= SAME_LEVEL_FT
        path.is_misled = (is_level if is_rival else path.follows_on) and _is_misled(path, track)
        if path.is_misled:
            self.is_misled = not is_rival
            return Verdict.INTERFERENCE, self._spare_number() if is_rival else number
        is_first = path.reports == 1 and seen is self.previous
        if is_alive and (is_rival or is_first) and self._lag_s(path, track) is not None:
            return Verdict.LATE, number

        is_better = is_level and seen.rank < track.last.rank
        if path.reports > 1 and (is_better or (is_rival and path.lag_of(track) is not None)):
            path.number, track.number, track.checked_s = number, None, -inf
            track.rivals.add(number)
            return Verdict.RESTART, number
        if not is_rival:
            if not is_alive and path.reports > 1:
                self.paths = [p for p in self.paths if p is not track and not p.is_misled]
                path.number, path.lag_s = number, None
            return Verdict.USE, number  # The filter decides between a leap and a lasting jump.
        if is_level and seen.rank > track.last.rank:
            return Verdict.WEAKER, number
        if is_level and track.astray_nm(seen) < _NEAR_NM:
            alternates = path.turns > 1 and path.turns > path.reports / 2
            return Verdict.STRAY if alternates else Verdict.USE, number
        if path.turns < _TURNS_NEEDED or seen.time_s - path.first_s < _AGE_NEEDED_S:
            return Verdict.STRAY, number
        if _may_be_late(path, track):
            return Verdict.UNDECIDED, self._spare_number()
        return self._give_track(path)

    def _give_track(self, path: Path) -> Ruling:
        path.number = self._spare_number()
        return Verdict.RESTART, path.number


def _patience_s(path: Path) -> float:
    return max(
        _PATIENCE_S, 2.5 * (_UNKNOWN_INTERVAL_S if path.interval_s is None else path.interval_s)
    )


def _is_misled(path: Path, track: Path) -> bool:
    if path.velocity_nm_per_s is None or path.last.rank > Source.ADSR:
        return False
    slow_nm_per_s = min(_MISLED_SPEED_SHARE * track.speed_nm_per_s, _MISLED_KT / S_PER_HOUR)
    if path.speed_nm_per_s >= slow_nm_per_s:
        return False
    reach_nm = _MISLED_NM + track.speed_nm_per_s * abs(path.first_s - track.last.time_s)
    return path.is_misled or abs(track.last.to(path.trail[0])) > reach_nm


def _may_be_late(path: Path, track: Path) -> bool:
    """After a turn, only the trails can tell a copy, and they need time to grow."""
    slower, faster = sorted((path.speed_nm_per_s, track.speed_nm_per_s))
    if slower <= faster / 2:
        return False
    has_turned = path.has_turned or track.has_turned  # Then the gap says little about the lag.
    if has_turned and (_can_join(path, track, faster) or _can_join(track, path, faster)):
        return True
    way_nm = track.last.to(path.last)
    lag_s, rate_fps = abs(way_nm) / faster, max(abs(path.rate_fps), abs(track.rate_fps))
    own, other = ((way_nm / (each.velocity_nm_per_s or 1)).real for each in (path, track))
    if own * other > 0:  # One follows the other, and may yet have its climb to make.
        rate_fps = max(rate_fps, _USUAL_CLIMB_FPS)
    elif lag_s > _HALF_TURN_S:
        return False
    is_level = track.last.apart_ft(path.last.altitude_ft) <= SAME_LEVEL_FT + 1.5 * rate_fps * lag_s
    known_s = path.last.time_s - max(path.first_s, track.first_s)
    return is_level and lag_s <= MAX_LAG_S and known_s < min(2 * lag_s, MAX_LAG_S) + _RECHECK_S


def _can_join(copy: Path, original: Path, speed_nm_per_s: float) -> bool:
    """Whether a copy could still come to the start of the other's trail, as it must."""
    seen, start = copy.last, original.trail[0]
    left_s = original.first_s + MAX_LAG_S + _RECHECK_S - seen.time_s
    has_climbed = any(
        p.trail[0].apart_ft(p.last.altitude_ft) > _CLIMBED_FT for p in (copy, original)
    )
    rate_fps = _STEEP_CLIMB_FPS if has_climbed else _USUAL_CLIMB_FPS
    is_level = seen.apart_ft(start.altitude_ft) <= SAME_LEVEL_FT + rate_fps * left_s
    return is_level and abs(seen.to(start)) <= speed_nm_per_s * left_s
