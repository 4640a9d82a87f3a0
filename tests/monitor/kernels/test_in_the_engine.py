"""The engine gives the same with its compiled kernels as without them."""

import gc
import subprocess
import sys

import pytest

from monitor.config import load_settings
from monitor.config.profiles import PROFILES
from monitor.engine import Engine
from monitor.kernels.fusing import Kernel
from monitor.reports import Chunk, Frames
from replay.recordings import Recording
from replay.simulation import to_frames, traffic
from tests.support.commands import replay
from tests.support.kernels import WITHOUT_KERNELS, compared, need_kernels
from tests.support.needs import ROOT, sample

DAYS = (
    "helsinki",
    "paris-terminal.csv.gz",
    "low-level/gliders.csv.gz",
    "low-level/monterey.csv.gz",
    "swiss-shuffled.csv.gz",
)


def test_every_kernel_gives_numpys_bits_on_real_days():
    with compared() as played:
        for name in DAYS:
            for step in Engine(load_settings()).run(Recording([sample(name)]).chunks()):
                step.tracks.coordinates_deg(), step.tracks.speed_and_track()
    functions = [each.function for each in gc.get_objects() if type(each) is Kernel]
    names = {f"{function.__module__}.{function.__qualname__}" for function in functions}
    assert set(played) == {name for name in names if name.startswith("monitor.")}


@pytest.mark.parametrize("profile", PROFILES)
def test_live_cycles_give_numpys_bits_in_every_profile(profile):
    frames = Frames.concat(list(to_frames(traffic(150, duration_s=40, separated=False, seed=3))))
    engine, first_s = Engine(load_settings(profile=profile)), int(frames.time_s[0])
    with compared() as played:
        for until_s in range(first_s, first_s + 40):
            due, frames = frames.split_after(until_s)
            list(engine.push(Chunk(until_s, due)))
    assert engine.counts.pairs["of_interest"] and played.total() > 1500
    assert all(name.startswith("monitor.") for name in played)


@pytest.mark.parametrize("name", ["paris-terminal.csv.gz", "tampa/beast.bin"])
def test_a_run_writes_the_same_files_without_the_kernels(name, tmp_path):
    need_kernels()
    arguments = ["run", sample(name), "--tracks", "--pairs"]
    arguments += ["--start", "2026-01-01T12:00:00Z"] * name.endswith(".bin")
    replay(*arguments, "--out", tmp_path / "with")
    script = f"{WITHOUT_KERNELS}; from replay.cli import main; main()"
    command = [sys.executable, "-c", script, *arguments, "--out", tmp_path / "without"]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    own, plain = (
        {path.name: path.read_bytes() for path in (tmp_path / folder).iterdir()}
        for folder in ("with", "without")
    )
    assert own == plain and len(own["tracks.csv"]) > 10_000
