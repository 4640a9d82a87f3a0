import re

import msgspec
import pytest

from monitor.config import Settings, load_settings
from monitor.errors import InputError
from tests.support.needs import ROOT

FILE = 'profile = "classic"\n[separation]\nhorizontal_nm = 3\nvertical_ft = 900\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_set_overrides_the_file_which_overrides_the_profile(tmp_path, encoding):
    path = tmp_path / "airprox.toml"
    path.write_bytes(FILE.replace("\n", "\r\n").encode(encoding))
    found = load_settings(path, overrides=["separation.vertical_ft=700"])
    assert (found.profile, *msgspec.structs.astuple(found.separation)) == ("classic", 3, 700, 0)
    assert load_settings(path, "default").separation.tolerance_ft == 200


def test_one_nested_value_leaves_its_neighbours():
    level = load_settings(None, "classic", ["conflict.level_a.miss_nm=7"]).conflict.level_a
    assert (level.miss_nm, level.warning_s) == (7, 150)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("separation.horizontl_nm=3", "did you mean separation.horizontal_nm"),
        ("nothing.at_all=3", "unknown setting nothing"),
        ("engine.cycle_s=nan", "engine.cycle_s: expected float"),
        ("separation.horizontal_nm=five", "separation.horizontal_nm: expected float, got str"),
        ("separation.tolerance_ft=1000", "tolerance_ft must be less than vertical_ft"),
        ("separation.horizontal_nm", "section.key=value"),
    ],
)
def test_a_bad_setting_is_named_with_its_cause(override, message):
    with pytest.raises(InputError, match=f"^--set.*{message}"):
        load_settings(overrides=[override])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"[engine]\ncycle_s = \n", "line 2"),
        (b"[engine]\nspeed = 1", "engine.speed"),
        (b"# \xe9", "UTF-8"),
    ],
)
def test_a_bad_file_is_named_with_its_place(tmp_path, content, message):
    (tmp_path / "bad.toml").write_bytes(content)
    with pytest.raises(InputError, match=f"bad.toml: .*{message}"):
        load_settings(tmp_path / "bad.toml")


def test_a_recordings_settings_apply_unless_a_profile_is_named():
    recorded = load_settings(None, "classic", ["engine.cycle_s=2"])
    assert load_settings(base=recorded.engine_sections()) == recorded
    assert load_settings(profile="default", base=recorded.engine_sections()) == Settings()


def test_every_setting_is_in_the_manual():
    def names(table):
        for name, value in table.items():
            yield from names(value) if isinstance(value, dict) else [name]

    manual = " ".join(path.read_text() for path in (ROOT / "docs").glob("*.md"))
    assert set(names(msgspec.to_builtins(Settings()))) - set(re.findall(r"\w+", manual)) == set()
