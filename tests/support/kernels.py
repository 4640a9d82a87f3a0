"""Holds the compiled kernels against the NumPy code that they are made from."""

from collections import Counter
from contextlib import contextmanager
from unittest import mock

import numpy as np

from monitor.kernels import IS_COMPILED, fusing
from tests.support.needs import missing

WITHOUT_KERNELS = "import sys; " + "; ".join(
    f"sys.modules['monitor.kernels.{name}'] = None" for name in ("_tape", "_tables")
)


def need_kernels():
    if not IS_COMPILED:
        missing("a C compiler and Python's headers when the project is installed")


def assert_same_bits(own, other, name=""):
    """Any NaN stands for any other: the processor is free to choose its sign."""
    assert type(own) is type(other), name
    if isinstance(own, np.ndarray):
        assert (own.dtype, own.shape) == (other.dtype, other.shape), name
        if own.dtype.kind in "fc":
            own, other = (np.where(np.isnan(each), np.nan, each) for each in (own, other))
        assert own.tobytes() == other.tobytes(), name
    elif isinstance(own, tuple | list):
        for number, parts in enumerate(zip(own, other, strict=True)):
            assert_same_bits(*parts, f"{name}[{number}]")
    elif hasattr(own, "__dict__"):
        for key, part in vars(own).items():
            assert_same_bits(part, getattr(other, key), f"{name}.{key}")
    else:
        assert own == other, name


@contextmanager
def compared():
    """Runs each fused call both ways. Counts, by function, those that a tape really played."""
    need_kernels()
    run, play, played, outcomes = fusing.Kernel.run, fusing._tape.play, Counter(), []

    def noted(*arguments):
        outcomes.append(play(*arguments))
        return outcomes[-1]

    def both_ways(kernel, arguments):
        outcomes.clear()
        result = run(kernel, arguments)
        name = f"{kernel.function.__module__}.{kernel.function.__qualname__}"
        played[name if outcomes and outcomes[-1] else f"left to NumPy: {name}"] += 1
        with mock.patch.object(fusing.Kernel, "run", lambda k, given: k.function(*given)):
            assert_same_bits(result, kernel.function(*arguments), name)
        return result

    with (
        mock.patch.object(fusing, "_PLAIN_CALLS", 0),
        mock.patch.object(fusing._tape, "play", noted),
        mock.patch.object(fusing.Kernel, "run", both_ways),
    ):
        yield played
