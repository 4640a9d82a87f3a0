"""The base of every group of settings, and the bounded number types."""

from typing import Annotated

from msgspec import Meta, Struct

# The upper bounds keep out infinity and NaN.
Positive = Annotated[float, Meta(gt=0, le=1e15)]
NonNegative = Annotated[float, Meta(ge=0, le=1e15)]
Fraction = Annotated[float, Meta(ge=0, le=1)]
Count = Annotated[int, Meta(ge=1)]
Lookahead = Annotated[float, Meta(gt=0, le=7200)]
Distance = Annotated[float, Meta(gt=0, le=100)]
Place = tuple[Annotated[float, Meta(ge=-90, le=90)], Annotated[float, Meta(ge=-180, le=180)]]


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A table of the settings file. A ValueError from `__post_init__` is shown to the user."""
