"""Whether the monitor can be trusted right now, and if not, which part is at fault."""

from typing import Any, Literal

from monitor.service.state import MonitorState, SourceHealth

Status = Literal["ok", "degraded", "stale", "stalled"]
_MISSED_CYCLES = 3
_STALL_GRACE_S = 5.0


def status(state: MonitorState) -> Status:
    allowed_s = _MISSED_CYCLES * state.settings.engine.cycle_s + _STALL_GRACE_S
    if state.is_live and (state.cycle_age_s or 0.0) > allowed_s:
        return "stalled"
    is_live = [_source_state(state, source) == "live" for source in state.sources]
    if not any(is_live):
        return "stale"
    is_broker_down = state.mqtt.enabled and not state.mqtt.connected
    return "degraded" if not all(is_live) or is_broker_down or state.storage_error else "ok"


def health(state: MonitorState) -> dict[str, Any]:
    mqtt = state.mqtt
    broker = {"connected": mqtt.connected, "backlog": mqtt.backlog, "error": mqtt.last_error}
    return {
        "status": status(state),
        "cycle_age_s": _tenths(state.cycle_age_s),
        "sources": [
            {
                "name": source.name,
                "state": _source_state(state, source),
                "age_s": _tenths(source.age_s),
                "messages": source.messages,
                "reconnects": source.reconnects,
                "error": source.last_error,
            }
            for source in state.sources
        ],
        "mqtt": broker if mqtt.enabled else None,
        "storage_error": state.storage_error,
    }


def _source_state(state: MonitorState, source: SourceHealth) -> str:
    if not source.connected:
        return "down"
    age_s = source.age_s
    return "silent" if age_s is None or age_s > state.settings.web.stale_s else "live"


def _tenths(seconds: float | None) -> float | None:
    return None if seconds is None else round(seconds, 1)
