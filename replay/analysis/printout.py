"""The study of proximate events as a few lines for the terminal."""

from collections import Counter
from collections.abc import Mapping

from replay.analysis.event_files import summary
from replay.analysis.study import Study
from replay.analysis.words import counted, percent, plain


def study_lines(study: Study, rejected: Counter[str]) -> list[str]:
    figures, traffic = summary(study), study.traffic
    segments, method = figures["segments"], figures["segment_method"]
    lines = _listed("Messages rejected", rejected) + _listed("Positions removed", study.removed)
    if not traffic.flights:
        where = "inside the airspace" if study.rules.area.regions else "in the recording"
        return [f"No airborne flight is {where}.", *lines]
    ahead = f"potential, up to {study.rules.settings.analysis.classic_lookahead_s:g} s ahead"
    mixed = int(study.actual.vertical_uncertain.sum())
    classic = figures["classic_method"]
    counts = [
        ("Proximate events", "segments", "classic"),
        ("  actual", method["actual"], classic["actual"]),
        (f"  {ahead}", method["potential_within_classic_lookahead"], classic["potential"]),
        ("  potential, all", method["potential"], "-"),
    ]
    return [
        f"Period             {figures['start']} to {figures['end']}",
        f"Traffic            {counted(traffic.flights, 'flight')}, {traffic.aircraft:,} aircraft, "
        f"{traffic.flight_hours:,.1f} flight hours, "
        f"{counted(traffic.entries, 'entry', 'entries')}, {counted(traffic.exits, 'exit')}",
        f"Density            {traffic.mean_aircraft:.1f} aircraft at once "
        f"(peak {traffic.peak_aircraft:,}), {traffic.aircraft_per_10000_nm2:.1f} per 10,000 NM²",
        f"Evolving           {traffic.climbing_share:.1%} of the time climbing, "
        f"{traffic.descending_share:.1%} descending",
        f"Vertices           {segments['horizontal_vertices'] / segments['positions']:.1%} "
        f"horizontal and {segments['vertical_vertices'] / segments['positions']:.1%} vertical, "
        f"of {segments['positions']:,} positions",
        f"Usable             {percent(1 - study.unusable_share)} of the airborne positions; "
        "an aircraft that sent none is not in this study",
        *lines,
        "",
        *(f"{label:<34}{ours:>9}{theirs:>9}" for label, ours, theirs in counts),
        *_listed("Of the actual events:", {"with GNSS height against pressure altitude": mixed}),
        *_listed("Inside the minima but explained, so not counted:", method["explained_actual"]),
    ]


def _listed(label: str, counts: Mapping[str, int]) -> list[str]:
    parts = [f"{count:,} {plain(name)}" for name, count in counts.items() if count]
    return [f"{label:<18} {', '.join(parts)}"] if parts else []
