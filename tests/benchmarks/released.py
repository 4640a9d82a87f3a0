"""Real recordings and the live cycle, beside the first release as the history has it."""

import io
import json
import subprocess
import sys
import tarfile
import time
from contextlib import ExitStack
from functools import partial
from statistics import median

import numpy as np

from monitor.reports import Frames
from replay.simulation import to_frames, traffic
from tests.benchmarks.soak import make_schedule, metric_totals
from tests.benchmarks.timing import ROUNDS, START, as_command, medians_s, one_core
from tests.support.needs import ROOT, SAMPLES
from tests.support.servers import FakeReceiver, Feeder, Monitor, wait_for

RELEASE = "882997c"
RECORDINGS = (
    "low-level/monterey.csv.gz",
    "low-level/gliders.csv.gz",
    "paris-terminal.csv.gz",
    "swiss-morning.csv.gz",
    "helsinki",
)
LIVE_S = 150

# Run in each tree, so it may use only what both have.
LIVE_SCRIPT = """
import sys, time
import numpy as np
from monitor.config import Settings
from monitor.engine import Engine
from monitor.reports import Chunk, Frames

frames, engine, taken_s = Frames.of(**np.load(sys.argv[1])), Engine(Settings()), []
for until_s in np.arange(np.ceil(frames.time_s[0]), frames.time_s[-1]).tolist():
    due, frames = frames.split_after(until_s)
    started_s = time.process_time()
    list(engine.push(Chunk(until_s, due)))
    taken_s.append(time.process_time() - started_s)
print(np.median(taken_s[30:]))
"""


def release(folder):
    tree = folder / RELEASE
    if not tree.exists():
        command = ["git", "archive", RELEASE, "monitor", "replay"]
        packed = subprocess.run(command, cwd=ROOT, capture_output=True, check=False)
        if packed.returncode:
            sys.exit(f"this benchmark needs a clone whose history has the commit {RELEASE}")
        with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(tree)
    return tree


def real_days(folder):
    for name in RECORDINGS:
        path, out = (SAMPLES / name).resolve(), (folder / "out").resolve()
        if not path.exists():
            print(f"{name}: not in the folder that AIRPROX_SAMPLES names")
            continue
        run = partial(as_command, "run", path, *START * path.is_dir(), "--out", out)
        released_s, own_s = medians_s(partial(run, root=release(folder)), run)
        messages = json.loads((out / "summary.json").read_text())["messages"]
        print(
            f"{name}: {own_s:.1f} s, {messages / own_s:,.0f} messages/s,"
            f" {released_s / own_s:.1f} times as fast as the release ({released_s:.1f} s)",
            flush=True,
        )


def live_cycle(folder):
    for aircraft in (10, 300):
        frames = Frames.concat(list(to_frames(traffic(aircraft, duration_s=LIVE_S, seed=1))))
        path = (folder / "live.npz").resolve()
        np.savez(path, time_s=frames.time_s, data=frames.data)
        command = [sys.executable, "-c", LIVE_SCRIPT, path]
        with one_core():
            rounds = [
                [float(subprocess.check_output(command, cwd=at)) for at in (release(folder), ROOT)]
                for _ in range(ROUNDS)
            ]
        _say(aircraft, *map(median, zip(*rounds, strict=True)))


def served_cycle(folder):
    """Both monitors listen to one receiver, and each says what its cycles took."""
    for aircraft in (10, 300):
        schedule, _ = make_schedule(aircraft, 3000, LIVE_S)
        with ExitStack() as stack:
            receiver = stack.enter_context(FakeReceiver())
            monitors = [
                stack.enter_context(Monitor("--source", receiver.url, cwd=at))
                for at in (release(folder), ROOT)
            ]
            wait_for(lambda: len(receiver.clients) == 2)  # noqa: B023
            feeder = stack.enter_context(Feeder(receiver.send, schedule))
            time.sleep(30)  # Until the tracks are confirmed.
            before = [metric_totals(monitor)[0] for monitor in monitors]
            feeder.thread.join()
            taken = [metric_totals(m)[0] - b for m, b in zip(monitors, before, strict=True)]
        name = "cycle_duration_seconds"
        _say(aircraft, *(each[f"{name}_sum"] / each[f"{name}_count"] for each in taken))


def _say(aircraft, released_s, own_s):
    print(
        f"{aircraft} aircraft: {own_s * 1000:.1f} ms a cycle,"
        f" {own_s / released_s:.2f} of the release's {released_s * 1000:.1f} ms",
        flush=True,
    )
