"""From launch until each command is of use."""

import subprocess
import sys
import time
from statistics import median

from tests.benchmarks.timing import ROUNDS, START, as_command, simulated
from tests.support.servers import FakeReceiver, Monitor, wait_for


def measure(folder):
    tiny = simulated(folder / "tiny.bin", "--aircraft", 1, "--duration", 5, "--encounter", "none")

    def python(*arguments):
        return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)

    with FakeReceiver() as receiver:
        for label, begin in {
            "airprox-monitor --help": python("-m", "monitor", "--help"),
            "airprox-monitor listens": lambda: Monitor("--source", receiver.url).__enter__(),
            "the demo's first alert": first_alert,
            "airprox-replay run": lambda: as_command("run", tiny, *START, "--out", folder / "out"),
            "import pyModeS": python("-c", "import pyModeS"),
            "import rs1090": python("-c", "import rs1090"),
            "import BlueSky's detector": python("-c", "import bluesky.traffic.asas.cstatebased"),
        }.items():
            print(f"{label}: {median(seconds(begin) for _ in range(ROUNDS)):.2f} s")


def first_alert():
    demo = Monitor(command=("replay", "demo")).__enter__()
    wait_for(lambda: "raised" in demo.output, "an alert")
    return demo


def seconds(begin):
    started_s = time.perf_counter()
    result = begin()
    taken_s = time.perf_counter() - started_s
    if isinstance(result, Monitor):
        result.stop()
    return taken_s
