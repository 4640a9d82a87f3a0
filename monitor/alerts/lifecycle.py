"""Confirmation, hysteresis and identity: the one place where findings become alerts."""

import hashlib
from dataclasses import dataclass

import numpy as np

from monitor.alerts import confirmation
from monitor.alerts.declared import Declared
from monitor.alerts.describe import Change, Sighting, describe
from monitor.alerts.events import ClearReason, Event, Transition, iso_time
from monitor.alerts.findings import NOBODY, Finding, Key, pair_findings
from monitor.config import Settings
from monitor.counts import Counts
from monitor.detection.scene import Scene
from monitor.detection.suppression import Suppression
from monitor.kinds import LEVELS, is_at_least

# Rules that judge noisy motion keep their effect this long, so that one odd report lifts none.
_LINGER_S = {
    Suppression.GHOST: 30.0,
    Suppression.FORMATION: 30.0,
    Suppression.PARALLEL_RUNWAYS: 10.0,
}
# That two aircraft end up moving as one, or apart, does not make an alert on them wrong.
_KEEPS_RAISED = (Suppression.GHOST, Suppression.FORMATION, Suppression.DIVERGING)


@dataclass(slots=True)
class _Alert:
    """An alert, or a pair that may become one."""

    finding: Finding  # The latest, with its cycle.
    scene: Scene
    found_s: float
    level: int = 0
    supported_s: float = 0.0  # When a finding last bore out this level.
    history: int = 0  # Of the tests for a higher level.
    quiet_until_s: float = -np.inf
    counted: int = 0  # A bit for each reason for which it was counted as suppressed.
    id: str = ""  # Set while its events are emitted.
    seq: int = 0


class Alerts:
    def __init__(self, settings: Settings, region_names: list[str], counts: Counts) -> None:
        self._settings, self._region_names, self._counts = settings.alerts, region_names, counts
        least = settings.alerts.min_severity
        self._is_emitted = {
            kind: [False, *(is_at_least(severity, least) for severity in levels.values())]
            for kind, levels in LEVELS.items()
        }
        self._declared = Declared(settings.alerts)
        self._alerts: dict[Key, _Alert] = {}
        self._changes: list[Change] = []
        self._scene: Scene
        self._time_s = 0.0

    def update(self, scene: Scene) -> list[Event]:
        """The events of the next cycles."""
        self._scene = scene
        findings = pair_findings(scene.pairs, self._settings)
        declarations = self._declared.relevant(scene.declarations)
        ends = np.searchsorted(declarations.time_s, scene.times_s, side="right").tolist()
        for self._time_s, start, end in zip(scene.times_s, [0, *ends], ends, strict=False):
            found = findings.get(self._time_s, [])
            if end > start or self._declared:
                said = declarations.take(slice(start, end))
                found += self._declared.findings(self._time_s, said)
            if found or self._alerts:
                self._cycle(found)
        return self._take_events()

    def stop(self) -> list[Event]:
        """Clears every open alert, at the time of the last cycle."""
        for alert in self._alerts.values():
            self._move(alert, 0, "stopped")
        self._alerts.clear()
        self._declared = Declared(self._settings)
        return self._take_events()

    def active(self) -> list[Event]:
        """Each open alert as its latest event, with the values of the last cycle."""
        emitted = (alert for alert in self._alerts.values() if alert.id)
        changes = [self._change(each, "changed" if each.seq > 1 else "raised") for each in emitted]
        return describe(changes, self._region_names)

    def addresses(self) -> frozenset[int]:
        """Of the aircraft whose tracks may be looked up before they are found again."""
        findings = (alert.finding for alert in self._alerts.values())
        found = {address for finding in findings for address in (*finding.key[1:], finding.other)}
        return frozenset(found | self._declared.addresses()) - {NOBODY}

    def _take_events(self) -> list[Event]:
        changes, self._changes = self._changes, []
        return describe(changes, self._region_names)

    def _cycle(self, findings: list[Finding]) -> None:
        alerts, scene, time_s = self._alerts, self._scene, self._time_s
        for finding in findings:
            alert = alerts.get(finding.key)
            if alert is None:
                if not finding.first_level:
                    continue
                alert = alerts[finding.key] = _Alert(finding, scene, time_s)
            alert.finding, alert.scene, alert.found_s = finding, scene, time_s
            if (
                finding.level == alert.level
                and alert.level
                and not (alert.history or finding.suppressed)
            ):
                alert.supported_s = time_s  # Most findings change nothing.
            else:
                self._judge(alert, finding)
        for key in [key for key, alert in alerts.items() if alert.found_s < time_s]:
            self._judge_absent(key)

    def _judge_absent(self, key: Key) -> None:
        alert, is_fresh = self._alerts[key], True
        if alert.finding.pair_row == NOBODY:
            if self._declared.fell_silent(key):
                self._move(alert, 0, "track_lost")
        elif alert.id or alert.history:
            rows = [self._scene.track_row(self._time_s, address) for address in key[1:]]
            tracks = self._scene.tracks
            if any(row is None or np.isnan(tracks.altitude_ft[row]) for row in rows):
                self._move(alert, 0, "track_lost")
            else:
                is_fresh = any(tracks.is_fresh[row] for row in rows)
        self._judge(alert, Finding(key, 0, 0, 0, is_fresh, False, 0))
        is_remembered = self._time_s < max(
            alert.found_s + self._settings.hold_s, alert.quiet_until_s
        )
        if not (alert.level or alert.history or is_remembered):
            del self._alerts[key]

    def _judge(self, alert: _Alert, finding: Finding) -> None:
        settings, time_s = self._settings, self._time_s
        hold_level = finding.hold_level
        if finding.suppressed and not self._has_converged(finding):
            self._suppress(alert, finding)
            if finding.suppressed not in _KEEPS_RAISED:
                hold_level = 0
        is_quiet = time_s <= alert.quiet_until_s

        if finding.is_fresh:
            is_first = not alert.level and confirmation.is_first_look(alert.history)
            level = 0 if is_quiet else finding.first_level if is_first else finding.level
            passed = level > alert.level
            alert.history = confirmation.record(alert.history, passed, settings)
            if passed and (finding.is_urgent or confirmation.is_confirmed(alert.history, settings)):
                self._move(alert, level, "resolved")

        if hold_level >= alert.level:
            alert.supported_s = time_s
        elif time_s - alert.supported_s > settings.hold_s:
            self._move(alert, hold_level, "suppressed" if finding.suppressed else "resolved")

    def _has_converged(self, finding: Finding) -> bool:
        """A pair that alerted on its way together is a slow overtake: no formation, no ghost."""
        if finding.suppressed not in (Suppression.FORMATION, Suppression.GHOST):
            return False
        _, a, b = finding.key
        earlier = self._alerts.get(("separation", a, b)), self._alerts.get(("well_clear", a, b))
        return any(alert and alert.level for alert in earlier)

    def _suppress(self, alert: _Alert, finding: Finding) -> None:
        reason = Suppression(finding.suppressed)
        alert.quiet_until_s = max(alert.quiet_until_s, self._time_s + _LINGER_S.get(reason, 0.0))
        would_emit = not alert.id and self._is_emitted[finding.key[0]][finding.level]
        if would_emit and not alert.counted >> reason & 1:
            alert.counted |= 1 << reason
            self._counts.suppressed[reason.name.lower()] += 1

    def _move(self, alert: _Alert, level: int, reason: ClearReason) -> None:
        """Takes an alert to another level. `reason` is given if that ends it."""
        kind = alert.finding.key[0]
        if level > alert.level:
            self._counts.alerts[kind, list(LEVELS[kind])[level - 1]] += 1
        alert.supported_s, alert.history = self._time_s, 0
        if self._is_emitted[kind][level]:
            alert.level, alert.seq = level, alert.seq + 1
            transition: Transition = "changed" if alert.id else "raised"
            alert.id = alert.id or _alert_id(alert.finding.key, self._time_s)
            self._changes.append(self._change(alert, transition))
            return
        if alert.id:
            alert.seq += 1
            self._changes.append(self._change(alert, "cleared", reason))
        alert.level, alert.id, alert.seq = level, "", 0

    def _change(
        self, alert: _Alert, transition: Transition, reason: ClearReason | None = None
    ) -> Change:
        found, now = Sighting(alert.scene, alert.found_s), Sighting(self._scene, self._time_s)
        return Change(
            alert.id, alert.seq, transition, alert.level, reason, alert.finding, found, now
        )


def _alert_id(key: Key, time_s: float) -> str:
    kind, a, b = key
    return hashlib.blake2s(f"{kind} {a} {b} {iso_time(time_s)}".encode(), digest_size=8).hexdigest()
