"""Settings of the two collision risk studies. The monitor does not read them."""

from typing import Annotated

from msgspec import Meta

from monitor.config.section import Distance, Fraction, Place, Section

Probability = Annotated[float, Meta(gt=0, le=1)]
Size = Annotated[float, Meta(ge=0.001, le=0.5)]
Minutes = Annotated[float, Meta(ge=1, le=1440)]
Speed = Annotated[float, Meta(ge=0, le=2000)]
Period = Annotated[float, Meta(ge=10, le=10_000)]
Bank = Annotated[float, Meta(ge=1, le=60)]
Flow = Annotated[float, Meta(ge=0.1, le=100)]
Scan = Annotated[float, Meta(ge=0.5, le=30)]
Flows = Annotated[tuple[Flow, ...], Meta(min_length=1, max_length=6)]
Seed = Annotated[int, Meta(ge=0)]


class LongitudinalSettings(Section, frozen=True):
    # Table A-1 of "Refined Calculation Method for Risk Analysis of Longitudinal Time Separation".
    lateral_overlap: Probability = 0.2
    vertical_overlap: Probability = 0.538
    aircraft_length_nm: Size = 0.040
    aircraft_span_nm: Size = 0.035
    aircraft_height_nm: Size = 0.010
    along_track_speed_kt: Annotated[float, Meta(ge=0.1, le=2000)] = 100.0
    cross_track_speed_kt: Speed = 1.0
    vertical_speed_kt: Speed = 1.5
    # T, E(t) and P(t) come from the pairs unless given. The lists start at `min_separation_min`.
    flight_time_min: Minutes | None = None
    separation_shares: Annotated[tuple[Fraction, ...], Meta(max_length=240)] = ()
    loss_probabilities: Annotated[tuple[Fraction, ...], Meta(max_length=240)] = ()

    target_level_of_safety: Probability = 5e-9
    min_separation_min: Annotated[int, Meta(ge=1, le=240)] = 10
    close_separation_min: Annotated[int, Meta(ge=1, le=240)] = 20
    risk_separation_min: Annotated[int, Meta(ge=1, le=240)] = 30
    fit_separation_min: Annotated[int, Meta(ge=1, le=1440)] = 60
    min_pairs: Annotated[int, Meta(ge=10)] = 30
    bootstrap_samples: Annotated[int, Meta(ge=40, le=10_000)] = 200
    seed: Seed = 1

    entry_fix: Place | None = None
    exit_fix: Place | None = None
    corridor_nm: Distance = 10.0
    level_tolerance_ft: Annotated[float, Meta(gt=0, le=450)] = 200.0

    def __post_init__(self) -> None:
        if not self.min_separation_min <= self.risk_separation_min <= self.fit_separation_min:
            raise ValueError(
                "it needs min_separation_min <= risk_separation_min <= fit_separation_min"
            )
        if self.separation_shares and not 0 < sum(self.separation_shares) <= 1 + 1e-9:
            raise ValueError("separation_shares must add up to more than 0 and at most 1")


class RadarSettings(Section, frozen=True):
    """The beacon radar of section C3.3 of "Conflict Monitoring Analysis", volume II."""

    scan_s: Scan = 12.0
    azimuth_sigma_deg: Annotated[float, Meta(ge=0.001, le=2)] = 0.26
    range_step_nm: Annotated[float, Meta(ge=0.001, le=1)] = 0.125
    range_bias_nm: Annotated[float, Meta(ge=0, le=1)] = 0.113


class AdsbSettings(Section, frozen=True):
    scan_s: Scan = 1.0
    # The 95 % bounds of NACp 8 (93 m) and NACv 1 (10 m/s), as a sigma on each axis.
    position_sigma_nm: Annotated[float, Meta(ge=0.001, le=1)] = 0.02
    velocity_sigma_kt: Annotated[float, Meta(ge=0.1, le=50)] = 8.0


class SimulatedTrafficSettings(Section, frozen=True):
    """Sinusoids about the centreline, for a study without a recording."""

    tracks: Annotated[int, Meta(ge=1, le=20_000)] = 5000
    mean_amplitude_nm: Annotated[float, Meta(ge=0.01, le=10)] = 0.75
    period_nm: Period = 100.0


class ParallelRouteSettings(Section, frozen=True):
    routes: Annotated[tuple[tuple[Place, Place], ...], Meta(max_length=2)] = ()
    corridor_nm: Annotated[float, Meta(gt=0, le=30)] = 10.0
    min_tracks: Annotated[int, Meta(ge=2)] = 20
    traffic: SimulatedTrafficSettings = SimulatedTrafficSettings()

    spacings_nm: Annotated[tuple[Distance, ...], Meta(min_length=1, max_length=30)] = (
        8.0, 10.0, 12.0, 14.0, 16.0, 18.0, 20.0,
    )  # fmt: skip
    flows_per_hour: Flows = (5.0, 10.0, 20.0)
    flow_ratio: Annotated[float, Meta(ge=0.1, le=1)] = 1.0  # The right route's over the left's.
    target_overlap: Probability = 5e-12

    speed_kt: Annotated[float, Meta(ge=100, le=700)] = 480.0
    route_length_nm: Annotated[float, Meta(ge=20, le=300)] = 60.0
    aircraft_length_nm: Size = 0.040
    aircraft_radius_nm: Size = 0.020
    threshold_nm: Annotated[float, Meta(ge=1.5, le=15)] = 5.0
    lookahead_s: Annotated[float, Meta(ge=10, le=600)] = 120.0
    reaction_mean_s: Annotated[float, Meta(ge=1, le=1800)] = 40.0
    reaction_shape: Annotated[float, Meta(ge=0.1, le=100)] = 1.5
    reaction_limit_s: Annotated[float, Meta(ge=1, le=1800)] = 600.0
    min_bank_deg: Bank = 10.0
    max_bank_deg: Bank = 30.0

    radar: RadarSettings = RadarSettings()
    adsb: AdsbSettings = AdsbSettings()
    # The sinusoid whose tracker errors set the detection delay: the paper's worst.
    wander_period_nm: Period = 60.0
    wander_amplitude_nm: Annotated[float, Meta(ge=0, le=20)] = 4.0

    deviation_cell_nm: Annotated[float, Meta(ge=0.1, le=2)] = 0.25
    speed_cell_kt: Annotated[float, Meta(ge=5, le=50)] = 10.0
    along_cell_nm: Annotated[float, Meta(ge=0.25, le=3)] = 1.0
    simulated_hours: Annotated[float, Meta(ge=1, le=5000)] = 50.0
    entry_buffer_nm: Annotated[float, Meta(ge=0, le=50)] = 1.0
    seed: Seed = 1

    def __post_init__(self) -> None:
        if min(self.spacings_nm) <= self.threshold_nm:
            raise ValueError(
                f"spacings_nm must all exceed threshold_nm ({self.threshold_nm:g}), "
                "or aircraft on their centrelines are already in conflict"
            )
        if len(set(self.spacings_nm)) < len(self.spacings_nm):
            raise ValueError("spacings_nm must not repeat a spacing")
        if len(set(self.flows_per_hour)) < len(self.flows_per_hour):
            raise ValueError("flows_per_hour must not repeat a flow")
        if self.min_bank_deg > self.max_bank_deg:
            raise ValueError("min_bank_deg must not exceed max_bank_deg")
        if self.reaction_mean_s >= self.reaction_limit_s:
            raise ValueError("reaction_mean_s must be under reaction_limit_s")
        if self.wander_period_nm < 8 * self.wander_amplitude_nm:
            raise ValueError(
                "wander_period_nm must be at least 8 times wander_amplitude_nm, "
                "or the aircraft is not following the route"
            )


class RiskSettings(Section, frozen=True):
    longitudinal: LongitudinalSettings = LongitudinalSettings()
    parallel_routes: ParallelRouteSettings = ParallelRouteSettings()
