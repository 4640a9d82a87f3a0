"""When each aircraft sends which message."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from monitor.columns import Bools, Floats, Ints
from monitor.reports import Frames, Reports
from replay.simulation import messages
from replay.simulation.fleet import ADVISORY_FORMS, Fleet, Legs, ticks
from replay.simulation.plans import AdvisoryForm, Plan
from replay.simulation.states import EMERGENCY_STATES, measure

_FRAMES_PER_CHUNK = 50_000
_JITTER_S = 0.1  # Puts two positions 0.4 to 0.6 s apart, as the standard asks.


@dataclass(frozen=True)
class _Message:
    period_s: float
    encode: Callable[[Reports, Ints], messages.Bytes]  # From the states and their serial numbers.
    is_sent: Callable[[Legs], Bools]


def _every(
    period_s: float,
    encode: Callable[[Reports], messages.Bytes],
    is_sent: Callable[[Legs], Bools] | None = None,
) -> _Message:
    return _Message(period_s, lambda states, _: encode(states), is_sent or _always)


def _always(legs: Legs) -> Bools:
    return np.ones(len(legs), bool)


def _has_intent(legs: Legs) -> Bools:
    return np.isfinite(legs.selected_altitude_ft)


def _has_emergency(legs: Legs) -> Bools:
    return np.isin(legs.squawk, list(EMERGENCY_STATES))


def _has_advisory(form: AdvisoryForm) -> Callable[[Legs], Bools]:
    return lambda legs: np.equal(legs.ra_form, ADVISORY_FORMS.index(form))


# The squitter rates are those of "The 1090 Megahertz Riddle".
_ALWAYS_HEARD = (
    _Message(0.5, lambda states, serial: messages.position(states, serial % 2), _always),
    _every(0.5, messages.velocity),
    _every(5.0, messages.identity, lambda legs: legs.callsign != b""),
    _every(1.25, messages.target_state, _has_intent),
    _every(2.5, messages.operational_status),
    _every(5.0, messages.emergency_status, lambda legs: ~_has_emergency(legs)),
    _every(0.8, messages.emergency_status, _has_emergency),
    _every(0.8, messages.advisory_squitter, _has_advisory("squitter")),
    _every(2.0, messages.advisory_comm_b, _has_advisory("comm_b")),
    _every(1.0, messages.advisory_air_air, _has_advisory("air_air")),
)
# As under a few radars and among other ACAS aircraft: about four frames in ten.
_REPLIES = (
    _every(0.7, messages.all_call),
    _every(1.0, messages.air_air),
    _every(2.0, messages.altitude_reply),
    _every(8.0, messages.squawk_reply),
    _every(10.0, messages.callsign_reply, lambda legs: legs.callsign != b""),
    _every(4.0, messages.intent_reply, _has_intent),
    _every(4.0, messages.track_reply),
)
_FRAMES_PER_S = 9.0  # From one aircraft, roughly.


def to_frames(
    plans: Sequence[Plan],
    *,
    seed: int = 0,
    noise: float = 1.0,
    loss: float = 0.0,
    replies: bool = True,
) -> Iterator[Frames]:
    """What a receiver in range of every aircraft hears, in time order.

    `noise` scales the measurement errors, `loss` is the share of frames that go missing, and
    `replies` adds the routine answers to radars and to other aircraft.
    """
    fleet, random = Fleet(plans), np.random.default_rng(seed)
    schedules = [
        _Schedule(fleet, message, random) for message in _ALWAYS_HEARD + _REPLIES * replies
    ]
    waiting = Frames.blank()
    for from_s, to_s, flying in fleet.windows(_FRAMES_PER_CHUNK, _FRAMES_PER_S):
        sent = [schedule.frames(flying, from_s, to_s, noise, loss) for schedule in schedules]
        # Jitter carries some frames past the end of their window.
        heard, waiting = Frames.concat([waiting, *sent]).in_time_order().split_after(to_s)
        if len(heard):
            yield heard
    if len(waiting):
        yield waiting


class _Schedule:
    """One kind of message from the whole fleet. Each aircraft has a phase of its own."""

    def __init__(self, fleet: Fleet, message: _Message, random: np.random.Generator) -> None:
        self._fleet, self._message, self._random = fleet, message, random
        self._origin_s: Floats = fleet.start_s + random.uniform(
            0, message.period_s, len(fleet.start_s)
        )
        self._leg_sends = message.is_sent(fleet.legs)
        self._plan_sends = np.zeros(len(fleet.start_s), bool)
        self._plan_sends[fleet.legs.plan[self._leg_sends]] = True

    def frames(self, flying: Ints, from_s: float, to_s: float, noise: float, loss: float) -> Frames:
        fleet, period_s, random = self._fleet, self._message.period_s, self._random
        plan = flying[self._plan_sends[flying]]
        first_s = np.maximum(fleet.start_s[plan], from_s)
        last_s = np.minimum(fleet.end_s[plan] - _JITTER_S, to_s)
        row, serial = ticks(self._origin_s[plan], period_s, first_s, last_s)
        plan = plan[row]
        time_s = self._origin_s[plan] + serial * period_s + random.uniform(0, _JITTER_S, len(row))
        is_heard = self._leg_sends[fleet.leg_at(plan, time_s)] & (random.random(len(row)) >= loss)
        if not is_heard.any():
            return Frames.blank()
        states = measure(fleet, plan[is_heard], time_s[is_heard], noise, random)
        return Frames.of(time_s=states.time_s, data=self._message.encode(states, serial[is_heard]))
