import pytest

from monitor.config import load_settings
from monitor.config.cautions import cautions
from monitor.config.profiles import PROFILES


@pytest.mark.parametrize("profile", PROFILES)
def test_a_profile_needs_no_caution(profile):
    assert cautions(load_settings(profile=profile)) == []


@pytest.mark.parametrize(
    ("overrides", "cause", "cure"),
    [
        (["conflict.level_b.warning_s=60"], "conflict.near_s", "conflict.near_s=60"),
        (["separation.horizontal_nm=8"], "terminal_minimum_nm", "airspace.terminal_minimum_nm=8"),
        (["airspace.terminal_lookahead_s=200"], "warning_s", "conflict.level_b.warning_s=200"),
        (["probability.likely=0.01"], "of_interest", "probability.of_interest=0.01"),
        (["alerts.confirm_passes=3"], "alerts.urgent_s", "alerts.urgent_s=0"),
        (["well_clear.advisory.height_ft=900"], "min_severity", "alerts.min_severity=info"),
        (["tracking.coast_s=10"], "sparse_coast_s", "tracking.sparse_coast_s=0"),
        (["feeds.max_range_nm=100"], "--receiver", "feeds.receiver=[47,8]"),
        (['alerts.only=["ABC123"]', 'tracking.ignore=["abc123"]'], "ignore", "tracking.ignore=[]"),
        (["runway.enabled=false", "runway.occupied_s=40"], "runway.enabled", "runway.enabled=true"),
        (
            ["probability.error_model=combined", "probability.along_track_kt=9"],
            "error_model is mixture",
            "probability.error_model=mixture",
        ),
    ],
)
def test_an_overridden_setting_is_named_with_what_overrides_it(overrides, cause, cure):
    [caution] = cautions(load_settings(overrides=overrides))
    assert cause in caution
    assert cautions(load_settings(overrides=[*overrides, cure])) == []
