"""Draws the figures and fills in the page. The template escapes all text."""

import re
from base64 import b64encode
from collections.abc import Callable, Sequence
from importlib.metadata import version
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined

from monitor.columns import Ints
from replay.analysis import words
from replay.analysis.measuring import (
    SERIOUS_HORIZONTAL_SHARE,
    SERIOUS_VERTICAL_SHARE,
    ProximateEvents,
)
from replay.analysis.relaxation import FACTORS, Peaks
from replay.analysis.report import charts, tables
from replay.analysis.report.conclusions import Finding, minima_words
from replay.analysis.report.encounter_plots import EncounterPlots
from replay.analysis.report.evidence import HOT_SPOT_FACTOR, Evidence
from replay.analysis.report.hot_spots import HotSpots, hot_spots
from replay.analysis.report.severe import most_severe
from replay.progress import ShowProgress

Context = dict[str, Any]

_SPACE_BEFORE_UNIT = re.compile(r" (?<=\d )(?=(NM|ft|s|min)\b|%)")  # No line should end there.


def render_page(
    evidence: Evidence, findings: list[Finding], file_names: Sequence[str], progress: ShowProgress
) -> bytes:
    sections: dict[str, Callable[[Evidence], object]] = {"alerts": _alerts, "quality": _quality}
    if evidence.has_traffic:
        sections |= {"traffic": _traffic, "days": _days, "cip": _cip, "well_clear": _well_clear}
        sections |= {"proximate": _proximate, "severe": _severe}
    settings = evidence.study.rules.settings
    context: Context = {
        "evidence": evidence,
        "findings": findings,
        "settings": settings,
        "minima": minima_words(settings),
        "serious_shares": (SERIOUS_HORIZONTAL_SHARE, SERIOUS_VERTICAL_SHARE),
        "settings_used": tables.settings_used(settings),
        "file_names": sorted(file_names),
        "version": version("airprox"),
        "words": words,
        "style": _resource("report.css"),
    }
    for done, (name, section) in enumerate(sections.items(), start=1):
        context[name] = section(evidence)
        progress(done / len(sections))
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"data_url": _data_url, "cell": _cell}
    page = environment.from_string(_resource("report.html.j2")).render(context)
    return _SPACE_BEFORE_UNIT.sub("\u00a0", page).encode(errors="replace")


def _resource(name: str) -> str:
    return (files("replay.analysis.report") / name).read_text(encoding="utf-8")


def _data_url(image: bytes) -> str:
    kind = "webp" if image.startswith(b"RIFF") else "svg+xml"
    return f"data:image/{kind};base64,{b64encode(image).decode()}"


def _cell(value: object) -> str:
    return f"{value:,}" if isinstance(value, int) else str(value)


def _traffic(evidence: Evidence) -> Context:
    flights, at_once = zip(*((b.flights, b.peak_aircraft) for b in evidence.by_bin), strict=True)
    return {
        "table": tables.traffic(evidence),
        "chart": charts.traffic_chart(evidence.period, flights, at_once),
        "map": charts.density_map(evidence.atlas),
    }


def _days(evidence: Evidence) -> Context | None:
    days = evidence.days
    if len(days) < 2:
        return None
    names = [words.date(day.start_s, "%b") for day in days]
    hundreds = np.array([day.traffic.flight_hours / 100 for day in days])
    counts = {
        "Actual events": [day.actual for day in days],
        "Alerts": [sum(day.alerts.values()) for day in days],
        "Potential events": [day.potential for day in days],
    }
    rates = {name: (values / hundreds).tolist() for name, values in counts.items()}
    flights = {"Flights": [day.traffic.flights for day in days]}
    return {
        "table": tables.days(evidence),
        "flights": charts.days_chart(names, flights, "In the day"),
        "rates": charts.days_chart(names, rates, "Per 100 flight hours"),
    }


def _alerts(evidence: Evidence) -> Context:
    starts_s = {kind: times for kind, times in evidence.alert_starts_s.items() if len(times)}
    counts = evidence.monitoring.counts
    return {
        "chart": charts.alerts_chart(evidence.period, starts_s) if starts_s else None,
        "kinds": tables.alert_kinds(evidence),
        "table": tables.alerts(evidence),
        "suppressed": [f"{words.plain(why)} ({n:,})" for why, n in counts.suppressed.most_common()],
    }


def _cip(evidence: Evidence) -> Context:
    edges = (0, *charts.CIP_EDGES, 1)
    return _relaxed(
        evidence, evidence.monitoring.cip, lambda spots: np.digitize(spots.depth, charts.CIP_EDGES)
    ) | {
        "table": tables.cip_factors(evidence),
        "grades": [f"{edges[n]:g} to {edges[n + 1]:g}" for n in range(len(edges) - 1)],
    }


def _well_clear(evidence: Evidence) -> Context:
    return _relaxed(evidence, evidence.monitoring.well_clear, lambda spots: spots.level - 1) | {
        "table": tables.well_clear_factors(evidence),
        "grades": charts.WELL_CLEAR_LEVELS,
    }


def _relaxed(evidence: Evidence, peaks: Peaks, grade: Callable[[HotSpots], Ints]) -> Context:
    if not len(peaks):
        return {"chart": None}
    by_factor = [hot_spots(peaks.at_factor(factor), evidence.cells) for factor in FACTORS]
    fullest = max(int(spots.encounters.max(initial=0)) for spots in by_factor)
    return {
        "chart": charts.relaxation_chart(evidence.period, peaks),
        "maps": [
            {
                "factor": factor,
                "encounters": int(spots.encounters.sum()),
                "image": charts.hot_spot_map(evidence.close_up, spots, grade(spots), fullest),
            }
            for factor, spots in zip(FACTORS, by_factor, strict=True)
        ],
        "fullest": fullest,
        "factor": HOT_SPOT_FACTOR,
        "colours": charts.LEVEL_COLOURS,
        "places": tables.places(evidence, peaks.at_factor(HOT_SPOT_FACTOR)),
    }


def _proximate(evidence: Evidence) -> Context:
    events = ProximateEvents.concat([evidence.study.actual, evidence.study.potential])
    return {
        "map": charts.events_map(evidence.close_up, events) if len(events) else None,
        "geometries": tables.geometries(evidence),
        "reactions": tables.reactions(evidence),
        "explained": tables.explained(evidence),
        "methods": tables.methods(evidence),
        "places": tables.places(evidence, events),
    }


def _severe(evidence: Evidence) -> list[Context]:
    study, cards = evidence.study, []
    for encounter in most_severe(
        study, evidence.monitoring, study.rules.settings.analysis.encounters
    ):
        plots = EncounterPlots(encounter, study.fleet)
        raised: dict[str, float] = {}
        for alert in encounter.alerts:
            raised.setdefault(words.KIND_NAMES[alert.worst.kind], alert.start_s)
        cards.append(
            {
                "encounter": encounter,
                "place": evidence.landmarks.place(*plots.place_deg()),
                "outcome": plots.outcome(),
                "alerts": [f"“{k}” at {words.clock(t, '%H:%M:%S')}" for k, t in raised.items()],
                "plan": plots.plan(evidence.landmarks),
                "profile": plots.profile(),
            }
        )
    return cards


def _quality(evidence: Evidence) -> Context:
    return {
        "coverage": tables.coverage(evidence),
        "removed": tables.reasons("Positions left out of the flights", evidence.study.removed),
        "rejected": tables.reasons(
            "Rejected on the way into the monitor", evidence.monitoring.rejected
        ),
    }
