"""The findings in plain words, the gravest first."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from monitor.config import Settings
from monitor.reports import format_address
from replay.analysis import words
from replay.analysis.event_files import explanation_name
from replay.analysis.monitoring import Alert
from replay.analysis.reactions import MANOEUVRES
from replay.analysis.report.evidence import HOT_SPOT_FACTOR, Evidence
from replay.analysis.report.hot_spots import hot_spots
from replay.analysis.words import counted

_NAMED_ALERTS = 3
_FEWEST_IN_A_SPOT = 4
_POOR_DATA_SHARE = 0.05
_TONES = ("bad", "warn", "calm", "info")
_AVERTED_BY = {
    "turn": "a turn",
    "level_off": "levelling off",
    "climb": "a climb",
    "descent": "a descent",
}


@dataclass(frozen=True)
class Finding:
    tone: str
    headline: str
    text: str


def findings(evidence: Evidence) -> list[Finding]:
    if not evidence.has_traffic:
        found = [*_declared(evidence), _no_traffic(evidence)]
    else:
        parts = (
            *(_separation, _well_clear, _declared, _averted, _alerts),
            *(_hot_spot, _traffic, _days, _poor_data),
        )
        found = [finding for part in parts for finding in part(evidence)]
    return sorted(found, key=lambda finding: _TONES.index(finding.tone))


def minima_words(settings: Settings) -> str:
    separation, rules = settings.separation, settings.airspace
    text = f"{separation.horizontal_nm:g} NM"
    if rules.automatic and rules.terminal_minimum_nm < separation.horizontal_nm:
        text += f" ({rules.terminal_minimum_nm:g} NM below {rules.terminal_ceiling_ft:,.0f} ft)"
    text += f" and {separation.vertical_ft:,.0f} ft"
    if separation.tolerance_ft:
        text += f", less {separation.tolerance_ft:,.0f} ft of altitude tolerance"
    return text + (", or those of the configured regions" if rules.regions else "")


def _no_traffic(evidence: Evidence) -> Finding:
    study, messages = evidence.study, counted(evidence.monitoring.counts.messages, "message")
    if np.isfinite(study.fleet.first_s):
        text = (
            "The recording has flights, but all are outside the polygons or their altitude bands. "
            "GeoJSON gives longitude first, then latitude."
        )
        return Finding("warn", "No flight entered the airspace.", text)
    text = (
        f"Its {messages} never give two airborne positions of one aircraft within "
        f"{study.rules.settings.analysis.max_gap_s:g} s, so nothing can be said about separation."
    )
    return Finding("warn", "There is no airborne flight in this recording.", text)


def _separation(evidence: Evidence) -> Iterator[Finding]:
    study, actual = evidence.study, evidence.study.actual
    minima = f"The minima applied are {minima_words(study.rules.settings)}."
    if not len(actual):
        text = f"{minima}{_explained(evidence)}"
        flights = counted(study.traffic.flights, "flight")
        yield Finding("calm", f"No loss of separation was found in {flights}.", text)
        return
    serious, row = int(actual.is_serious.sum()), np.lexsort((-actual.cip, ~actual.is_serious))[0]
    times = {1: "once", 2: "twice"}.get(len(actual), f"{len(actual):,} times")
    headline = f"Aircraft came inside the separation minima {times}"
    if not serious:
        headline += ", and only marginally."
    elif serious == len(actual):
        headline += ", and well inside." if serious == 1 else ", each time well inside."
    else:
        headline += f", {serious:,} of them well inside."
    paths = actual.path_a[row], actual.path_b[row]
    names = words.listed([words.path_name(evidence.study.fleet, path) for path in paths])
    text = (
        f"{'The closest were ' * (len(actual) > 1)}{names}{',' if len(actual) > 1 else ' were'} "
        f"{words.gap(actual.closest_horizontal_nm[row], actual.closest_vertical_ft[row])} apart at "
        f"{evidence.period.moment(actual.closest_s[row])}, "
        f"{evidence.landmarks.place(actual.latitude_deg[row], actual.longitude_deg[row])}. "
        f"A recording cannot show whether a lower minimum or visual separation was in use. {minima}"
    )
    if not study.rules.settings.airspace.automatic:
        text += " The rules for terminal airspace are off, so ordinary approach spacing counts too."
    yield Finding("bad" if serious else "warn", headline, text + _explained(evidence))


def _explained(evidence: Evidence) -> str:
    events = evidence.study.events
    reasons = Counter(explanation_name(r) for r in events.explanation[events.is_actual] if r)
    if not reasons:
        return ""
    if len(reasons) == 1:
        pairs = f"{counted(reasons.total(), 'closer pair')} {words.explained(*reasons)}"
        return f" They do not apply to {pairs}, left out of the count."
    parts = [f"{n:,} {words.explained(reason)}" for reason, n in reasons.most_common()]
    return (
        f" They do not apply to {counted(reasons.total(), 'closer pair')}, left out of the count: "
        f"{words.listed(parts)}."
    )


def _well_clear(evidence: Evidence) -> Iterator[Finding]:
    lost = evidence.well_clear_lost
    meaning = (
        "This volume is much smaller than the minima, and losing it means a risk of collision."
    )
    if not len(lost):
        yield Finding("calm", "No pair lost Well Clear.", meaning)
        return
    row = int(lost.depth.argmax())
    names = [
        _address_name(evidence, int(addresses[row]), lost.time_s[row])
        for addresses in (lost.address_a, lost.address_b)
    ]
    text = (
        f"{meaning} The severity (SLoWC) reached {lost.depth[row]:.0f} %, where 100 % is a "
        f"collision, for {words.listed(names)} at {evidence.period.moment(lost.time_s[row])}."
    )
    yield Finding("bad", f"Well Clear was lost in {counted(len(lost), 'encounter')}.", text)


def _declared(evidence: Evidence) -> Iterator[Finding]:
    for kind, noun, plural in (
        ("acas_ra", "ACAS resolution advisory was", "ACAS resolution advisories were"),
        ("emergency", "emergency was", "emergencies were"),
    ):
        alerts = [alert for alert in evidence.monitoring.alerts if alert.worst.kind == kind]
        if alerts:
            parts = [_declaration(evidence, alert) for alert in alerts[:_NAMED_ALERTS]]
            more = "; and others, listed under Alerts" * (len(alerts) > _NAMED_ALERTS)
            headline = f"{counted(len(alerts), noun, plural)} broadcast."
            yield Finding("bad", headline, f"{'; '.join(parts)}{more}.")


def _declaration(evidence: Evidence, alert: Alert) -> str:
    event = alert.worst
    names = words.listed([words.aircraft_name(a.callsign, a.icao24) for a in event.aircraft])
    what = event.advisory or words.plain(event.level)
    return f"{names} at {evidence.period.moment(alert.start_s)} ({what})"


def _averted(evidence: Evidence) -> Iterator[Finding]:
    potential, settings = evidence.study.potential, evidence.study.rules.settings.analysis
    if not len(potential):
        return
    late = np.count_nonzero(potential.start_s - potential.averted_s <= settings.classic_lookahead_s)
    deeds = Counter(MANOEUVRES[n] for n in (*potential.manoeuvre_a, *potential.manoeuvre_b))
    usual = max(_AVERTED_BY, key=deeds.__getitem__)
    text = (
        "Their paths, if held, would have led inside the minima within "
        f"{words.duration(settings.lookahead_s)}. Of those changes, "
        f"{f'{late:,}' if late else 'none'} came in the last {settings.classic_lookahead_s:g} s. "
        + f"The commonest change was {_AVERTED_BY[usual]}. " * (deeds[usual] > 1)
        + "Such events are part of normal traffic, and are not incidents."
    )
    headline = f"In {counted(len(potential), 'encounter')}, a change of path kept aircraft apart."
    yield Finding("info", headline, text)


def _alerts(evidence: Evidence) -> Iterator[Finding]:
    alerts = evidence.monitoring.alerts
    if not alerts:
        yield Finding("calm", "The monitor raised no alert.", "")
        return
    kinds = [
        f"{len(starts_s):,} “{words.KIND_NAMES[kind]}”"
        for kind, starts_s in evidence.alert_starts_s.items()
        if len(starts_s)
    ]
    pairs = len({alert.addresses for alert in alerts if len(alert.addresses) == 2})
    about = f", involving {counted(pairs, 'pair')} of aircraft" * bool(pairs)
    text = f"By kind: {words.listed(kinds)}." + " One encounter can raise several." * (
        len(kinds) > 1
    )
    yield Finding("info", f"The monitor raised {counted(len(alerts), 'alert')}{about}.", text)


def _hot_spot(evidence: Evidence) -> Iterator[Finding]:
    peaks, period = evidence.monitoring.cip.at_factor(HOT_SPOT_FACTOR), evidence.period
    spots = hot_spots(peaks, evidence.cells)
    if not len(spots) or spots.encounters[0] < _FEWEST_IN_A_SPOT:
        return
    place = evidence.landmarks.place(spots.latitude_deg[0], spots.longitude_deg[0])
    counts = period.histogram(peaks.time_s)
    text = (
        f"With the minima multiplied by {HOT_SPOT_FACTOR:g} there are {len(peaks):,} encounters, "
        f"and {spots.encounters[0]:,} lie in one square of {evidence.cells.size_nm:g} NM there. "
        f"Over the whole area they peaked from {period.bin_words(int(counts.argmax()))}, "
        f"with {counts.max():,}."
    )
    yield Finding("info", f"The main hot spot is {place}.", text)


def _traffic(evidence: Evidence) -> Iterator[Finding]:
    traffic, period = evidence.study.traffic, evidence.period
    if len(evidence.by_bin) < 2 or traffic.flights < 3:
        return
    busiest = int(np.argmax([part.flight_hours for part in evidence.by_bin]))
    text = (
        f"On average {traffic.mean_aircraft:,.1f} aircraft were airborne at once, and at most "
        f"{traffic.peak_aircraft:,}. They spent {words.percent(traffic.climbing_share)} of the "
        f"time climbing and {words.percent(traffic.descending_share)} descending."
    )
    yield Finding("info", f"Traffic was heaviest from {period.bin_words(busiest)}.", text)


def _days(evidence: Evidence) -> Iterator[Finding]:
    days = evidence.days
    if len(days) < 2:
        return
    busiest = max(days, key=lambda day: day.traffic.flights)
    quietest = min(days, key=lambda day: day.traffic.flights)
    text = f"The days had from {quietest.traffic.flights:,} to {busiest.traffic.flights:,} flights."
    worst = max(days, key=lambda day: day.actual)
    if worst.actual:
        day = words.date(worst.start_s, "%B")
        text += f" The most losses of separation, {worst.actual:,}, were on {day}."
    yield Finding(
        "info", f"The recording covers {len(days):,} days, which are compared below.", text
    )


def _poor_data(evidence: Evidence) -> Iterator[Finding]:
    study = evidence.study
    faulty = study.removed.total() - study.removed["on_ground"] - study.removed["same_time"]
    share = faulty / (faulty + sum(path.positions for path in study.fleet.paths))
    if share > _POOR_DATA_SHARE:
        headline = f"{words.percent(share)} of the airborne positions could not be used."
        yield Finding("info", headline, "The reasons are under Data quality.")
    if evidence.monitoring.is_thinned:
        text = "Alerts and the relaxed counts may be too low there."
        yield Finding("warn", "Some places were too crowded to compare every pair.", text)


def _address_name(evidence: Evidence, address: int, time_s: float) -> str:
    path = evidence.study.fleet.path_of(address, time_s)
    return format_address(address) if path is None else words.path_name(evidence.study.fleet, path)
