"""Compiles the kernels into the package. Where that fails, it is installed without them."""

import os
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

KERNELS = Path("monitor/kernels")


class Kernels(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = TemporaryDirectory()
        sources = Path(self.root, KERNELS)
        folder = sources if version == "editable" else Path(self._scratch.name)
        try:
            modules = [compiled(source, folder) for source in sorted(sources.glob("*.c"))]
        except (ImportError, OSError, subprocess.CalledProcessError) as error:
            print(f"Airprox will run without its compiled kernels: {error}", file=sys.stderr)
            return
        if version != "editable":
            build_data["force_include"] |= {str(m): str(KERNELS / m.name) for m in modules}
            build_data |= {"pure_python": False, "infer_tag": True}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()


def compiled(source: Path, folder: Path) -> Path:
    import numpy as np

    module: Path = folder / (source.stem + sysconfig.get_config_var("EXT_SUFFIX"))
    flags = ["-O3", "-fPIC", "-shared", "-fno-strict-aliasing"]
    flags += ["-undefined", "dynamic_lookup"] * (sys.platform == "darwin")
    flags += [f"-I{each}" for each in (sysconfig.get_path("include"), np.get_include())]
    compiler = shlex.split(os.environ.get("CC", "cc"))
    subprocess.run([*compiler, *flags, source, "-o", module], check=True)
    return module
