"""Writes a trace as a tape: the nodes that are needed, in as few registers as will hold them."""

from collections import defaultdict
from typing import Any

import numpy as np

from monitor.kernels.arguments import Role, Slot, Trace
from monitor.kernels.graph import Node, Op
from monitor.kernels.symbols import Symbol

_READS = (Op.LOAD, Op.TAKE, Op.SEARCH)
_ALIGNMENT_BYTES = 16


def tape_of(trace: Trace, results: list[Symbol]) -> tuple[Any, ...]:
    """The arguments of `_tape.load`."""
    stores = [
        Node(Op.STORE, result.dtype, (number,), len(trace.slots) + place, lane)
        for place, result in enumerate(results)
        for lane, number in enumerate(result.numbers.ravel().tolist())
    ]
    steps = _in_order(trace.graph.nodes, stores)
    read = {node.slot for _, node in steps if node.op in _READS}
    slots = [*trace.slots, *(Slot(Role.RESULT, -1, None, r.dtype, r.shape[:-1]) for r in results)]
    kept = [n for n, slot in enumerate(slots) if slot.role != Role.ARRAY or n in read]
    places = {number: place for place, number in enumerate(kept)} | {-1: -1}

    registers = _Registers()
    last_use = {source: at for at, (_, node) in enumerate(steps) for source in node.sources}
    written = []
    for at, (number, node) in enumerate(steps):
        operands = [registers.held[source] for source in node.sources]
        if node.op != Op.STORE:
            operands.append(registers.hold(number, node))
        if node.op != Op.CONSTANT:
            written.append(
                (node.op, tuple(operands), places[node.slot], node.lane, node.detail, node.number)
            )
        for source in set(node.sources):
            if last_use[source] == at:
                registers.release(source)
    return (
        tuple(slots[n]._replace(parent=places[slots[n].parent]) for n in kept),
        tuple(registers.layout),
        np.frombuffer(registers.constants, np.uint8).copy(),
        tuple(written),
    )


def _in_order(nodes: list[Node], stores: list[Node]) -> list[tuple[int, Node]]:
    """Depth first, so that a value is used soon after it is made."""
    steps: list[tuple[int, Node]] = []
    stores_of = defaultdict(list)
    for store in stores:
        stores_of[store.sources[0]].append((-1, store))
    is_done = [False] * len(nodes)
    waiting = sorted(stores_of, reverse=True)
    while waiting:
        node = nodes[number := waiting[-1]]
        if missing := [source for source in node.sources if not is_done[source]]:
            waiting += reversed(missing)
        elif not is_done[waiting.pop()]:
            is_done[number] = True
            steps += [(number, node), *stores_of.get(number, ())]
    return steps


class _Registers:
    def __init__(self) -> None:
        self.layout: list[tuple[int, int]] = []  # The size, and the place among the constants.
        self.constants = b""
        self.held: dict[int, int] = {}  # By node.
        self._free: dict[int, list[int]] = defaultdict(list)  # By size.

    def hold(self, number: int, node: Node) -> int:
        size, register = node.dtype.itemsize, len(self.layout)
        if node.op == Op.CONSTANT:
            self.layout.append((size, len(self.constants)))
            self.constants += node.detail + bytes(-size % _ALIGNMENT_BYTES)
        elif self._free[size]:
            register = self._free[size].pop()
        else:
            self.layout.append((size, -1))
        self.held[number] = register
        return register

    def release(self, number: int) -> None:
        size, constant_at = self.layout[register := self.held.pop(number)]
        if constant_at < 0:
            self._free[size].append(register)
