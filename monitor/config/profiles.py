"""The profiles, as changes to the defaults."""

from typing import Any

from monitor.config import probability

PROFILES: dict[str, dict[str, Any]] = {
    "default": {},
    "classic": {
        "separation": {"tolerance_ft": 0.0},
        "probability": probability.CLASSIC,
    },
}
