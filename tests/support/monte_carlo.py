"""Flies a pair many times with random errors, sharing no formula with the code under test.

Horizontal vectors are complex numbers: east + i north.
"""

import numpy as np

from monitor.config import load_settings
from monitor.detection.pairs import PairStates

# c, b and a in metres and seconds, from sections 7 and 8 of Blin's paper.
MODELS = {
    "paielli_erzberger": (15 * 1852 / 3600, 0, 0),
    "brownian_velocity": (0, 325, 0),
    "brownian_acceleration": (0, 0, 0.31),
    "constant_and_acceleration": (6.2, 0, 0.17),
    "combined": (1.5, 5, 0.18),
}


def probability_settings(profile, **changes):
    overrides = [f"probability.{name}={value}" for name, value in changes.items()]
    return load_settings(profile=profile, overrides=overrides).probability


def pair(offset_nm, own_kt, intr_kt, **columns):
    """Level and at one altitude under 5 NM and 1,000 ft, unless the columns say otherwise."""
    usual = {"dz_ft": 0, "own_vz_fpm": 0, "intr_vz_fpm": 0, "minimum_nm": 5, "minimum_ft": 1000}
    return PairStates.of(
        dx_nm=np.real(offset_nm),
        dy_nm=np.imag(offset_nm),
        own_vx_kt=np.real(own_kt),
        own_vy_kt=np.imag(own_kt),
        intr_vx_kt=np.real(intr_kt),
        intr_vy_kt=np.imag(intr_kt),
        **usual | columns,
    )


def random_pairs(count, seed, lookahead_s=120):
    """Near misses of every kind, half of them slow, around a time in or near the look-ahead."""
    random = np.random.default_rng(seed)

    def uniform(low, high):
        return random.uniform(low, high, count)

    def sometimes(values):
        return values * (random.random(count) < 0.4)

    own = uniform(60, 500) * np.exp(1j * uniform(0, 7))
    alike = (own + sometimes(uniform(-40, 40))) * np.exp(1j * sometimes(uniform(-0.3, 0.3)))
    intr = np.where(uniform(0, 1) < 0.5, alike, uniform(60, 500) * np.exp(1j * uniform(0, 7)))
    near_s = uniform(-0.1, 1.15) * lookahead_s
    offset = uniform(2, 8) * np.exp(1j * uniform(0, 7)) - (intr - own) * near_s / 3600
    own_fpm, intr_fpm = sometimes(uniform(-3000, 3000)), sometimes(uniform(-3000, 3000))
    dz_ft = uniform(-1200, 1200) - (intr_fpm - own_fpm) * near_s / 60
    levelling = {}
    for who in ("own", "intr"):
        levelling[f"{who}_level_off_s"] = np.where(uniform(0, 1) < 0.6, uniform(0, 150), np.inf)
        levelling[f"{who}_level_off_known"] = uniform(0, 1) < 0.5
    return pair(
        offset, own, intr, dz_ft=dz_ft, own_vz_fpm=own_fpm, intr_vz_fpm=intr_fpm, **levelling
    )


def simulated_probability(pairs, settings, **options):
    rows = (pairs.take(slice(row, row + 1)) for row in range(len(pairs)))
    return np.array([np.isfinite(loss_times(row, settings, **options)).mean() for row in rows])


def loss_times(one_pair, settings, flights=2000, steps=120):
    """When each flight first loses separation; NaN for never."""
    row = {name: values[0] for name, values in vars(one_pair).items()}
    random = _Draws(flights, np.linspace(0, settings.lookahead_s, steps + 1))
    offset_nm = row["dx_nm"] + 1j * row["dy_nm"] + row["position_sigma_nm"] * random.vector()
    offset_nm = offset_nm + row["velocity_sigma_kt"] * random.vector() * random.times_s / 3600
    height_ft, share = row["dz_ft"], settings.wind_correlation
    wind = _along_nm(settings, random) + 1j * _along_nm(settings, random) if share else 0j
    for sign, who in ((-1, "own_"), (1, "intr_")):
        aircraft = {name.removeprefix(who): value for name, value in row.items()}
        offset_nm = offset_nm + sign * _flown_nm(aircraft, wind, settings, random)
        height_ft = height_ft + sign * _climbed_ft(aircraft, settings, random)
    is_lost = (abs(offset_nm) < row["minimum_nm"]) & (abs(height_ft) < row["minimum_ft"] - 1e-6)
    return np.where(is_lost.any(axis=1), random.times_s[is_lost.argmax(axis=1)], np.nan)


class _Draws:
    """A row for each flight, and a column for each time."""

    def __init__(self, flights, times_s):
        self.generator, self.shape, self.times_s = np.random.default_rng(0), (flights, 1), times_s

    def normal(self):
        return self.generator.standard_normal(self.shape)

    def vector(self):
        return self.normal() + 1j * self.normal()

    def walk(self):
        steps = self.generator.standard_normal((self.shape[0], len(self.times_s)), np.float32)
        return (steps.cumsum(axis=1) - steps[:, :1]) * self.times_s[1] ** 0.5

    def wait_s(self, per_hour):
        return self.generator.exponential(3600 / max(per_hour, 1e-9), self.shape)


def _along_nm(settings, random):
    if settings.error_model == "mixture":
        return settings.along_track_kt * random.normal() * random.times_s / 3600
    c, b, a = MODELS[settings.error_model]
    error_m = c * random.normal() * random.times_s
    if b:
        error_m += b * random.walk()
    if a:
        error_m += a * random.walk().cumsum(axis=1) * random.times_s[1]
    return error_m / 1852


def _flown_nm(aircraft, wind, settings, random):
    velocity_kt, times_s = aircraft["vx_kt"] + 1j * aircraft["vy_kt"], random.times_s
    heading, share = velocity_kt / abs(velocity_kt), settings.wind_correlation
    error_nm = (1 - share) ** 0.5 * _along_nm(settings, random) + share**0.5 * (wind / heading).real
    if settings.error_model == "mixture":
        error_nm = error_nm + 1j * settings.cross_track_kt * random.normal() * times_s / 3600
        change_kt = settings.manoeuvre_along_kt * random.normal()
        turn = np.radians(settings.manoeuvre_cross_deg) * random.normal()
        since_s = np.maximum(times_s - random.wait_s(settings.manoeuvres_per_hour), 0)
        # The settings are mean rates from now, and a manoeuvre begins at a random time.
        error_nm += 3**0.5 * (change_kt + 1j * turn * abs(velocity_kt)) * since_s / 3600
    else:
        error_nm = error_nm + 1j * random.normal()
    headings = heading * np.exp(
        -1j * np.radians(aircraft["turn_dps"]) * times_s.clip(max=settings.turn_s)
    )
    path = np.cumsum([0, *(headings[1:] + headings[:-1]) / 2]) * times_s[1] / 3600
    return abs(velocity_kt) * path + headings * error_nm


def _climbed_ft(aircraft, settings, random):
    rate_fpm, times_s = aircraft["vz_fpm"], random.times_s
    if abs(rate_fpm) < settings.level_below_fpm or rate_fpm == 0:
        since_s = np.maximum(times_s - random.wait_s(settings.level_changes_per_hour), 0)
        return np.sign(random.normal()) * 1000 * since_s / 60
    sigma_fpm = np.hypot(settings.rate_error_fpm, settings.rate_error_share * rate_fpm)
    known = aircraft["level_off_known"]
    chance = settings.stop_at_selected if known else settings.stop_at_level
    passed = random.generator.geometric(max(settings.stop_at_level, 1e-9), random.shape)
    passed = passed * (random.generator.random(random.shape) >= chance)
    stop_ft = abs(rate_fpm) * aircraft["level_off_s"] / 60 + 1000 * passed
    climbed_ft = (abs(rate_fpm) + sigma_fpm * random.normal()) * times_s / 60
    return np.sign(rate_fpm) * np.minimum(climbed_ft, stop_ft)
