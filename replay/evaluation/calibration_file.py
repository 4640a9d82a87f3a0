"""A calibration as a settings file, with its evidence in comments."""

import msgspec

from monitor.config.probability import ProbabilitySettings
from replay.evaluation.calibration import SHARES, Calibration


def settings_text(result: Calibration) -> str:
    lines = [f"# {line}".rstrip() for line in evidence_lines(result)]
    lines += ["", "[probability]", 'error_model = "mixture"']
    for name, value in result.values.items():
        lines.append(f"{name} = {float(f'{min(value, _largest(name)):.3g}')}")
    return "\n".join(lines) + "\n"


def evidence_lines(result: Calibration) -> list[str]:
    lines = [
        f"Prediction errors fitted to {result.flights:,} flights, "
        f"{result.flight_hours:,.1f} flight hours.",
        "",
        f"{f'Error in NM after {result.horizon_s:g} s':<26}"
        + "".join(f"{100 * share:6.0f} %" for share in SHARES),
    ]
    for axis, bounds_nm in result.bounds_nm.items():
        for kind, sizes_nm in zip(("recorded", "fitted"), bounds_nm, strict=True):
            lines.append(f"{f'{axis}, {kind}':<26}" + "".join(f"{size:8.2f}" for size in sizes_nm))
    if result.left_out:
        lines += ["", "Too little data for these, which keep the profile's values:"]
        lines += [f"  {reason}" for reason in result.left_out]
    return lines


def _largest(name: str) -> float:
    """The setting's upper limit, so that a fit to wild data still loads."""
    schema = msgspec.json.schema_components([ProbabilitySettings])[1]["ProbabilitySettings"]
    return float(schema["properties"][name]["maximum"])
