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
from tests.benchmarks.timing import START, as_command, medians_s, one_core, second_half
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
LIVE_ROUNDS = 5
SETTLED_S = 30  # The tracks are confirmed by then.
TURN_CYCLES = 10  # The machine's speed changes by half within seconds, so the trees take turns.

# Run in each tree, so it may use only what both have. It runs a cycle for each line of its input.
LIVE_SCRIPT = """
import sys, time
import numpy as np
from monitor.config import Settings
from monitor.engine import Engine
from monitor.reports import Chunk, Frames

frames, engine = Frames.of(**np.load(sys.argv[1])), Engine(Settings())
for until_s, _ in enumerate(sys.stdin, int(frames.time_s[0]) + 1):
    due, frames = frames.split_after(until_s)
    started_s = time.process_time()
    list(engine.push(Chunk(float(until_s), due)))
    print(time.process_time() - started_s, flush=True)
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
    path = (folder / "live.npz").resolve()
    for label, frames in _live_feeds():
        np.savez(path, time_s=frames.time_s, data=frames.data)
        rounds = [_cycles_in_turn(path, (release(folder), ROOT)) for _ in range(LIVE_ROUNDS)]
        _say(label, *np.mean(rounds, axis=0))
        print("  by round:", ", ".join(f"{own / released:.2f}" for released, own in rounds))


def _cycles_in_turn(path, trees):
    """The median processor time of a cycle in each tree."""
    command, taken_s = [sys.executable, "-c", LIVE_SCRIPT, path], [[] for _ in trees]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with one_core(), ExitStack() as stack:
        engines = [stack.enter_context(subprocess.Popen(command, cwd=at, **pipes)) for at in trees]
        for _ in range(LIVE_S // TURN_CYCLES):
            for engine, own_s in zip(engines, taken_s, strict=True):
                engine.stdin.write(b"\n" * TURN_CYCLES)
                own_s += [float(engine.stdout.readline()) for _ in range(TURN_CYCLES)]
    return [median(each[SETTLED_S:]) for each in taken_s]


def _live_feeds():
    for aircraft, separated in ((10, True), (300, True), (300, False)):
        plans = traffic(aircraft, duration_s=LIVE_S, separated=separated, seed=1)
        label = f"{aircraft} aircraft" + " that nobody separates" * (not separated)
        yield label, Frames.concat(list(to_frames(plans)))
    if (path := SAMPLES / "helsinki").exists():
        frames = second_half(path)
        yield "Helsinki", frames.split_after(frames.time_s[0] + LIVE_S)[0]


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
            time.sleep(SETTLED_S)
            before = [metric_totals(monitor)[0] for monitor in monitors]
            feeder.thread.join()
            taken = [metric_totals(m)[0] - b for m, b in zip(monitors, before, strict=True)]
        name = "cycle_duration_seconds"
        means_s = (each[f"{name}_sum"] / each[f"{name}_count"] for each in taken)
        _say(f"{aircraft} aircraft", *means_s)


def _say(label, released_s, own_s):
    print(
        f"{label}: {own_s * 1000:.1f} ms a cycle,"
        f" {own_s / released_s:.2f} of the release's {released_s * 1000:.1f} ms",
        flush=True,
    )
