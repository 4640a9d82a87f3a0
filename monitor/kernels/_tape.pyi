from typing import Any, Literal

from numpy.typing import NDArray

def load(
    slots: tuple[Any, ...],
    registers: tuple[tuple[int, int], ...],
    constants: NDArray[Any],
    steps: tuple[Any, ...],
    /,
) -> object: ...
def play(tape: object, arguments: tuple[Any, ...], /) -> list[Any] | Literal[False] | None:
    """False if the tape is for other arguments. None if their lengths or indexes do not fit."""
