"""What each aircraft last said of itself, for as long as that stays valid."""

from typing import NamedTuple

import numpy as np

from monitor.columns import Bools, Floats, Ints, Texts
from monitor.kernels import fused
from monitor.tracking import accuracy
from monitor.tracking.given import UNKNOWN, Given
from monitor.tracking.tracks import HIGHEST_TRANSITION_FT
from monitor.tracking.window import MEMORY_S, Array, Latest

IDENTITY_S = MEMORY_S
_STATUS_S = 60.0
_VALID_S = {
    **dict.fromkeys(("on_ground", "nac_p", "nic", "nac_v"), _STATUS_S),
    **dict.fromkeys(("qnh_hpa", "selected_altitude_ft"), _STATUS_S),
    **dict.fromkeys(("gnss_minus_baro_ft", "squawk", "category", "callsign"), IDENTITY_S),
}
_STANDARD_HPA = 1013.25
_FT_PER_HPA = 27.3


class Status(NamedTuple):
    """For each cell of a window."""

    on_ground: Bools
    lacks_integrity: Bools
    position_sigma_nm: Floats
    velocity_sigma_kt: Floats
    gnss_minus_baro_ft: Floats
    selected_altitude_ft: Floats
    qnh_offset_ft: Floats
    callsign: Texts
    squawk: Ints
    category: Ints


def status_of(given: Given, source: Ints) -> Status:
    """`source` is that of each cell's position."""
    callsign = np.ascontiguousarray(given.reports.callsign)
    is_named = callsign.view(np.uint8)[:: callsign.itemsize] != 0
    gives = given.gives._asdict() | {"callsign": is_named & given.gives.name}
    said = [given.latest(name, gives[name], name) for name in _VALID_S]
    return _status(given.window.time_s, source, said)


@fused
def _status(time_s: Floats, source: Ints, latest: list[Latest]) -> Status:
    said: dict[str, Array] = {}
    for (name, valid_s), (measured_s, [values]) in zip(_VALID_S.items(), latest, strict=True):
        said[name] = values.copy()
        said[name][measured_s < time_s - valid_s] = UNKNOWN[name]
    qnh_hpa, selected_ft = said["qnh_hpa"], np.rint(said["selected_altitude_ft"] / 100) * 100
    offset_ft = np.where(np.abs(qnh_hpa - 1000) < 80, qnh_hpa - _STANDARD_HPA, 0) * _FT_PER_HPA
    offset_ft[np.abs(offset_ft) < 25] = 0.0  # The standard setting, in steps of 0.8 hPa.
    return Status(
        on_ground=said["on_ground"] == 1,
        lacks_integrity=accuracy.lacks_integrity(source, said["nac_p"], said["nic"]),
        position_sigma_nm=accuracy.position_sigma_nm(source, said["nac_p"], said["nic"]),
        velocity_sigma_kt=accuracy.velocity_sigma_kt(source, said["nac_v"]),
        selected_altitude_ft=selected_ft - offset_ft * (selected_ft < HIGHEST_TRANSITION_FT),
        qnh_offset_ft=offset_ft,
        **{name: said[name] for name in ("gnss_minus_baro_ft", "callsign", "squawk", "category")},
    )
