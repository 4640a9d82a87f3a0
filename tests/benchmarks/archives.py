"""Long recordings: time and memory against length, and the gain from a second worker."""

from tests.benchmarks.timing import START, as_command, simulated

LONG_S = 12_000


def recording(folder, duration_s):
    return simulated(folder / f"{duration_s}.bin", "--aircraft", 300, "--duration", duration_s)


def length(folder):
    tables = [
        simulated(folder / f"day-{s}.csv", "--aircraft", 60, "--interval", 10, "--duration", s)
        for s in (8640, 86_400)
    ]
    captures = [recording(folder, LONG_S // 10), recording(folder, LONG_S)]
    for command, paths in (
        ("run", captures),
        ("run", tables),
        ("events", tables),
        ("report", tables),
    ):
        (short_s, short_mb), (long_s, long_mb) = (
            as_command(command, path, *START, "--out", folder / "out") for path in paths
        )
        print(f"{command} on {paths[0].suffix}: {short_s:.1f} s, {short_mb:.0f} MB")
        print(f"  ten times as long: {long_s / short_s:.1f} times the time, {long_mb:.0f} MB")


def jobs(folder):
    paths = [recording(folder, LONG_S)]
    for number in range(1, 4):  # Captures with only a counter follow one another.
        paths.append(folder / f"again-{number}.bin")
        if not paths[-1].exists():
            paths[-1].hardlink_to(paths[0])
    (one_s, _), (two_s, peak_mb) = (
        as_command("run", *paths, *START, "--out", folder / f"jobs-{n}", "--jobs", n)
        for n in (1, 2)
    )
    events = [(folder / f"jobs-{n}/alerts.jsonl").read_bytes() for n in (1, 2)]
    print(f"serial {one_s:.0f} s, --jobs 2 {two_s:.0f} s: {one_s / two_s:.2f} times as fast")
    print(f"  the same events: {events[0] == events[1]}; {peak_mb:.0f} MB in the client")
