"""How `events` and `report` grow with the recording: `python -m tests.benchmarks.studies`.

The exit status is 1 if ten times the recording takes more than twelve times the processor time.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.commands import replay

MAX_RATIO = 12


def cost(*arguments):
    """Processor seconds and peak megabytes of one command."""
    command = [sys.executable, "-m", "replay", *map(str, arguments)]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--aircraft", type=int, default=100, help="At once.")
    parser.add_argument("--hours", type=float, default=2.4, help="Of the shorter recording.")
    parser.add_argument("--radius", type=float, default=150, help="NM; 11000 is the world.")
    options = parser.parse_args()
    seconds = {"events": [], "report": []}
    with tempfile.TemporaryDirectory() as name:
        states, out = Path(name) / "states.csv", Path(name) / "out"
        for hours in (options.hours, 10 * options.hours):
            traffic = "--aircraft", options.aircraft, "--radius", options.radius
            replay(
                "simulate", "--out", states, "--interval", 10, "--duration", 3600 * hours, *traffic
            )
            for command, taken in seconds.items():
                cpu_s, peak_mb = cost(command, states, "--out", out)
                taken.append(cpu_s)
                print(f"{command}, {hours:g} h: {cpu_s:.1f} s, {peak_mb:.0f} MB", flush=True)
    ratios = {command: long_s / short_s for command, (short_s, long_s) in seconds.items()}
    for command, ratio in ratios.items():
        print(f"{command}: ten times the recording takes {ratio:.1f} times as long")
    return int(max(ratios.values()) > MAX_RATIO)


if __name__ == "__main__":
    sys.exit(main())
