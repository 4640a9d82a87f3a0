"""The profiles, as changes to the defaults."""

from typing import Any

from monitor.config import probability

# Table H-1 of Smith, "Conflict Monitoring Analysis of Parallel Route Spacing"; 0.7 NM/min is 42 kt.
_NAS_CONFLICT_ALERT = {
    "coarse_nm": 55.0,
    "level_a": {
        "current_nm": 5.0,
        "closing_kt": 42,
        "miss_nm": 6.0,
        "warning_s": 150,
        "predicted_nm": 6.0,
    },
    "level_b": {
        "current_nm": 4.2,
        "closing_kt": 42,
        "miss_nm": 4.8,
        "warning_s": 120,
        "predicted_nm": 4.8,
    },
    "near_s": 0.0,
    "hold_factor": 1.0,
    "hold_time_factor": 1.0,
}

PROFILES: dict[str, dict[str, Any]] = {
    "default": {},
    "classic": {
        "tracking": {"gains": "nas"},
        "separation": {"tolerance_ft": 0.0},
        "conflict": _NAS_CONFLICT_ALERT,
        "prediction": {
            "level_rate_fpm": 0.0,
            "use_selected_altitude": False,
            "use_likely_level": False,
            "use_turns": False,
        },
        "well_clear": {"warning": {"alert_s": 40.0}},
        "probability": probability.CLASSIC,
        "collision": {"enabled": False},
        "runway": {"enabled": False},
        "airspace": {"automatic": False},
        "alerts": {"urgent_s": 0.0},
    },
}
