"""The live monitor under steady load: `python -m tests.benchmarks.soak [--duration SECONDS]`.

Simulated Beast goes in over TCP, with the history, the recorder, a page's WebSocket and a real
Mosquitto all at work. The exit status is 1 if a target is missed.
"""

import argparse
import asyncio
import sys
import tempfile
import threading
import time
from collections import Counter
from datetime import datetime
from pathlib import Path

import aiohttp
import msgspec
import numpy as np
import psutil
from prometheus_client.parser import text_string_to_metric_families

from replay.simulation import DEFAULT_START_S, beast_bytes, to_frames, traffic
from tests.support.servers import FakeReceiver, Feeder, Monitor, Mosquitto, Subscriber, wait_for

FLUSH_S = 0.02
MAX_MEMORY_MB = 200
MAX_LATENCY_MS = 100
MAX_GROWTH_MB = 5  # From the third quarter of the run to the last, after the buffers have filled.


def make_schedule(aircraft, frames_per_s, duration_s):
    """The timed pieces of Beast, and how many frames they hold. Nobody separates this traffic."""
    plans = traffic(aircraft, duration_s=duration_s, separated=False, seed=1)
    heard = sum(map(len, to_frames(plans))) / duration_s
    schedule, count = [], 0
    for frames in to_frames(plans, loss=max(1 - frames_per_s / heard, 0)):
        count += len(frames)
        while len(frames):
            offset_s = ((frames.time_s[0] - DEFAULT_START_S) // FLUSH_S + 1) * FLUSH_S
            due, frames = frames.split_after(DEFAULT_START_S + offset_s + 1e-6)
            schedule.append((offset_s, beast_bytes(due)))
    return schedule, count


async def watch_page(url):
    async with aiohttp.ClientSession() as client, client.ws_connect(f"{url}/page/stream") as socket:
        async for _ in socket:
            pass


def metric_totals(monitor):
    """Each metric summed over its labels, and the rejections by reason."""
    totals, rejected = Counter(), {}
    for family in text_string_to_metric_families(monitor.get("/metrics")):
        for sample in family.samples:
            totals[sample.name.removeprefix("airprox_")] += sample.value
            if sample.name == "airprox_rejected_total" and sample.value:
                rejected[sample.labels["reason"]] = int(sample.value)
    return totals, rejected


def soak(folder, schedule):
    """The memory each second, the processor's share, the metrics and each event's latency."""
    with Mosquitto(folder) as broker, Subscriber(broker) as subscriber, FakeReceiver() as receiver:
        flags = ["--source", receiver.url, "--mqtt", broker.url, "--data-dir", folder, "--record"]
        with Monitor(*flags) as monitor:
            receiver.wait_for_client()
            wait_for(lambda: subscriber.status == "online")
            threading.Thread(
                target=asyncio.run, args=[watch_page(monitor.url)], daemon=True
            ).start()
            process, memory_mb = psutil.Process(monitor.process.pid), []
            process.cpu_percent()
            with Feeder(receiver.send, schedule) as feeder:
                while feeder.thread.is_alive():
                    memory_mb.append(process.memory_info().rss / 1e6)
                    feeder.thread.join(1)
            cpu_pct = process.cpu_percent()
            time.sleep(3)
            metrics = metric_totals(monitor)
            latencies_ms = [
                1000
                * (at_s - datetime.fromisoformat(msgspec.json.decode(body)["time"]).timestamp())
                for topic, body, at_s in subscriber.messages
                if "/alerts/" in topic
            ]
    return np.array(memory_mb), cpu_pct, metrics, np.array(latencies_ms)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=600, metavar="SECONDS")
    parser.add_argument("--aircraft", type=int, default=400)
    parser.add_argument("--frames-per-s", type=float, default=3000)
    options = parser.parse_args()
    schedule, sent = make_schedule(options.aircraft, options.frames_per_s, options.duration)
    with tempfile.TemporaryDirectory() as folder:
        memory_mb, cpu_pct, (totals, rejected), latencies_ms = soak(Path(folder), schedule)
        recorded_mb = sum(path.stat().st_size for path in Path(folder).rglob("*.airprox")) / 1e6

    dropped = sent - int(totals["messages_total"]) + rejected.get("late", 0)
    overflows = int(totals["queue_overflows_total"])
    quarters_mb = [float(np.median(part)) for part in np.array_split(memory_mb, 4)]
    median_ms, p99_ms, worst_ms = np.percentile(latencies_ms, [50, 99, 100])
    cycle_ms = 1000 * totals["cycle_duration_seconds_sum"] / totals["cycle_duration_seconds_count"]
    print(f"load      {options.aircraft} aircraft, {sent / options.duration:.0f} frames/s")
    print(f"frames    {sent} sent, {dropped} dropped, {overflows} overflows, rejected {rejected}")
    print(f"cycles    mean {cycle_ms:.1f} ms, {totals['late_cycles_total']:.0f} late")
    print(f"cost      {cpu_pct:.0f} % of a core, {recorded_mb:.1f} MB recorded")
    print(f"memory    peak {memory_mb.max():.0f} MB, by quarter {np.round(quarters_mb).tolist()}")
    print(
        f"latency   median {median_ms:.0f} ms, 99th percentile {p99_ms:.0f} ms,"
        f" worst {worst_ms:.0f} ms, of {len(latencies_ms)} events"
    )
    targets = {
        "no frame dropped": not (dropped or overflows),
        f"memory under {MAX_MEMORY_MB} MB": memory_mb.max() < MAX_MEMORY_MB,
        "memory level": quarters_mb[3] - quarters_mb[2] < MAX_GROWTH_MB,
        f"latency within {MAX_LATENCY_MS} ms": p99_ms <= MAX_LATENCY_MS,
    }
    missed = [target for target, is_met in targets.items() if not is_met]
    print(f"missed    {', '.join(missed) or 'nothing'}")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
