"""What both commands do for a newcomer: help, the version, and refusals that name a cure."""

import errno
import io
import re
import sys
from importlib.metadata import version

import pytest

import monitor.cli
import replay.cli
from monitor.config import load_settings
from monitor.errors import InputError
from monitor.flags import run_command
from replay.output import whole_file

APPS = {"airprox-monitor": monitor.cli.app, "airprox-replay": replay.cli.app}
PAIRS = (
    "name,dx_nm,dy_nm,dz_ft,own_vx_kt,own_vy_kt,own_vz_fpm,intr_vx_kt,intr_vy_kt,intr_vz_fpm\n"
    "Zoë 東,10,0,0,400,0,0,-400,0,0\n"
)


@pytest.fixture
def call(monkeypatch):
    def call(name, *arguments, encoding="utf-8"):
        streams = [io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2)]
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
            patch.setattr(sys, "argv", [name, *map(str, arguments)])
            patch.setattr(sys, "stdout", streams[0])
            patch.setattr(sys, "stderr", streams[1])
            run_command(APPS[name], name)
        return stop.value.code, *(stream.buffer.getvalue() for stream in streams)

    return call


@pytest.mark.parametrize("name", APPS)
def test_the_version_and_short_help(call, name):
    assert call(name, "--version") == (0, f"{name} {version('airprox')}\n".encode(), b"")
    status, shown, _ = call(name, "-h")
    assert status == 0 and b"--version" in shown and shown == call(name, "--help")[1]


@pytest.mark.parametrize("group", [(), ("risk",)])
def test_help_lists_whole_summaries(call, group):
    listing = call("airprox-replay", *group, "-h")[1].decode().partition("Commands:")[2]
    entries = re.split(r"\n  (?=\S)", listing)[1:]
    assert entries
    for name, *words in map(str.split, entries):
        own_help = call("airprox-replay", *group, name, "-h")[1].decode()
        assert "".join(words) == "".join(own_help.split("\n\n")[1].split())


def test_no_command_shows_the_help_and_a_wrong_flag_points_to_it(call):
    status, _, said = call("airprox-replay")
    assert status == 2 and b"\nCommands:\n" in said
    status, _, said = call("airprox-replay", "run", "file")
    assert status == 2 and said.endswith(b"'--out'; see airprox-replay run --help\n")


@pytest.mark.parametrize(
    ("encoding", "name"), [("ascii", "Zoë 東".encode()), ("latin-1", b"Zo\xeb \\u6771")]
)
def test_any_text_can_be_printed_in_any_locale(call, tmp_path, encoding, name):
    (path := tmp_path / "pairs.csv").write_text(PAIRS, "utf-8")
    status, shown, _ = call("airprox-replay", "assess", path, encoding=encoding)
    assert status == 0 and name in shown


@pytest.mark.parametrize(
    ("setting", "cure"),
    [
        ("tracking.gains=fast", "there is no 'fast'; choose one of adaptive, nas"),
        ("alerts.min_severity=3", "choose one of caution, info, warning"),
        ("tracking.qqqqqqqqqq=1", "tracking has gains, coast_s"),
    ],
)
def test_a_bad_setting_lists_the_choices(setting, cure):
    with pytest.raises(InputError, match=cure):
        load_settings(overrides=[setting])


def test_a_full_disk_names_the_file_and_leaves_nothing(tmp_path):
    with (
        pytest.raises(InputError, match=r"tracks\.csv: cannot be written: No space.*make room"),
        whole_file(tmp_path / "tracks.csv") as partial,
    ):
        partial.write_text("time")
        raise OSError(errno.ENOSPC, "")
    assert not list(tmp_path.iterdir())
