"""Settings that were changed, and that another setting caps, overrides or switches off."""

from collections.abc import Callable, Iterator
from functools import reduce

from monitor.config.loading import load_settings
from monitor.config.settings import Settings

_DECODER_SPEED_KT = 1500.0
_AIRSPACE = "terminal_minimum_nm terminal_radius_nm terminal_lookahead_s airport_radius_nm"
_MIXTURE = (
    "along_track_kt cross_track_kt manoeuvres_per_hour manoeuvre_along_kt manoeuvre_cross_deg"
)


def _names(section: str, keys: str) -> list[str]:
    return [f"{section}.{key}" for key in keys.split()]


# A switch, the value that it must have, and the settings that need it.
_SWITCHES: list[tuple[str, object, list[str]]] = [
    ("airspace.automatic", True, _names("airspace", f"{_AIRSPACE} airport_height_ft")),
    (
        "collision.enabled",
        True,
        _names("collision", "lookahead_s horizontal_ft vertical_ft urgent_s"),
    ),
    ("runway.enabled", True, _names("runway", "occupied_s imminent_s")),
    (
        "prediction.use_turns",
        True,
        [*_names("prediction", "turn_rate_dps turn_s turn_lookahead_s"), "probability.turn_s"],
    ),
    (
        "prediction.use_likely_level",
        True,
        _names("prediction", "capture_s fast_rate_fpm fast_lookahead_s"),
    ),
    ("probability.error_model", "mixture", _names("probability", _MIXTURE)),
]


def cautions(settings: Settings) -> list[str]:
    """A line for each change to the profile that will not do all that it seems to."""
    usual = load_settings(profile=settings.profile)

    def changed(name: str) -> bool:
        return _value(settings, name) != _value(usual, name)

    found = [
        f"{name} has no effect unless {switch} is {str(needed).lower()}"
        for switch, needed, names in _SWITCHES
        for name in names
        if _value(settings, switch) != needed and changed(name)
    ]
    for check in (_of_conflicts, _of_low_airspace, _of_alerts, _of_tracking):
        found += check(settings, changed)
    return found


def _value(settings: Settings, name: str) -> object:
    return reduce(getattr, name.split("."), settings)


def _of_conflicts(settings: Settings, changed: Callable[[str], bool]) -> Iterator[str]:
    conflict, probability, clear = settings.conflict, settings.probability, settings.well_clear
    if conflict.near_s > conflict.level_b.warning_s and not changed("conflict.near_s"):
        yield (
            f"conflict.near_s still warns {conflict.near_s:g} s ahead, "
            "which is earlier than conflict.level_b.warning_s"
        )
    if changed("conflict.level_a.warning_s") and not changed("conflict.level_b.warning_s"):
        yield (
            "conflict.level_a.warning_s only sets the first look at a pair; "
            f"conflict.level_b.warning_s ({conflict.level_b.warning_s:g} s) raises the alert"
        )
    if probability.likely < probability.of_interest:
        yield (
            "probability.likely is below probability.of_interest, "
            "under which a probability may be reported as zero"
        )
    if clear.warning.alert_s >= clear.corrective.alert_s:
        yield "well_clear.warning.alert_s hides the corrective level, whose alert_s is no longer"


def _of_low_airspace(settings: Settings, changed: Callable[[str], bool]) -> Iterator[str]:
    rules = settings.airspace
    if not rules.automatic:
        return
    limits = (
        ("separation.horizontal_nm", "airspace.terminal_minimum_nm", "below the terminal ceiling"),
        ("conflict.level_b.warning_s", "airspace.terminal_lookahead_s", "in terminal areas"),
    )
    values = (
        (settings.separation.horizontal_nm, rules.terminal_minimum_nm),
        (settings.conflict.level_b.warning_s, rules.terminal_lookahead_s),
    )
    for (general, local, where), (general_value, local_value) in zip(limits, values, strict=True):
        if changed(local) and local_value > general_value:
            yield f"{local} is capped at {general_value:g} by {general}"
        elif changed(general) and not changed(local) and general_value > local_value:
            yield f"{general} is capped at {local_value:g} {where} by {local}"


def _of_alerts(settings: Settings, changed: Callable[[str], bool]) -> Iterator[str]:
    alerts = settings.alerts
    waits = changed("alerts.confirm_passes") and alerts.confirm_passes > 1
    if waits and alerts.urgent_s and not changed("alerts.urgent_s"):
        yield (
            f"alerts.confirm_passes does not apply to a loss within {alerts.urgent_s:g} s; "
            "see alerts.urgent_s"
        )
    if changed("well_clear.advisory") and alerts.min_severity != "info":
        yield "well_clear.advisory gives no events unless alerts.min_severity is info"
    if changed("probability.likely") and alerts.min_severity == "warning":
        yield "probability.likely gives no events while alerts.min_severity is warning"
    ignored = {address.lower() for address in settings.tracking.ignore}
    for address in alerts.only:
        if address.lower() in ignored:
            yield f"{address} is in alerts.only, but tracking.ignore keeps it from being tracked"


def _of_tracking(settings: Settings, changed: Callable[[str], bool]) -> Iterator[str]:
    tracking = settings.tracking
    is_stretched = tracking.sparse_coast_s > tracking.coast_s
    if changed("tracking.coast_s") and is_stretched and not changed("tracking.sparse_coast_s"):
        yield (
            "tracking.coast_s is stretched for aircraft that are sampled less often, "
            f"up to tracking.sparse_coast_s ({tracking.sparse_coast_s:g} s)"
        )
    if tracking.max_speed_kt > _DECODER_SPEED_KT:
        yield f"tracking.max_speed_kt is capped at {_DECODER_SPEED_KT:,g} for Mode S frames"
    if changed("feeds.max_range_nm") and settings.feeds.receiver is None:
        yield "feeds.max_range_nm has no effect without --receiver or feeds.receiver"
