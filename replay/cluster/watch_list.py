"""Leaves out the tracks that no alert can ask for, which are nearly all of a worker's output."""

from dataclasses import replace

import numpy as np

from monitor.detection.scene import Scene
from monitor.tracking.picture import declaring


class WatchList:
    """The aircraft that have been in a pair of interest or a declaration, and when last."""

    def __init__(self, addresses: frozenset[int]) -> None:
        self._named_s = dict.fromkeys(addresses, -np.inf)

    def named_since(self, time_s: float) -> frozenset[int]:
        return frozenset(address for address, last_s in self._named_s.items() if last_s >= time_s)

    def note(self, scene: Scene) -> None:
        pairs, said = scene.pairs, scene.declarations.take(declaring(scene.declarations))
        named = np.concatenate([pairs.address_a, pairs.address_b, said.address, said.ra_threat])
        self._named_s.update(dict.fromkeys(np.unique(named).tolist(), scene.times_s[-1]))

    def trim(self, scene: Scene, whole_from_s: float = np.inf) -> Scene:
        """A noted scene, with only the aircraft on the list until a time."""
        listed = np.fromiter(self._named_s, np.int32)
        tracks, pairs, said = scene.tracks, scene.pairs, scene.declarations
        is_kept = np.isin(tracks.address, listed) | (tracks.time_s >= whole_from_s)
        is_kept[:1] = is_kept[-1:] = True  # They give the summary its start and end.
        new_row = np.cumsum(is_kept) - 1
        return replace(
            scene,
            tracks=tracks.take(is_kept),
            situations=scene.situations.take(is_kept),
            pairs=replace(pairs, row_a=new_row[pairs.row_a], row_b=new_row[pairs.row_b]),
            declarations=said.take(np.isin(said.address, listed)),
        )
