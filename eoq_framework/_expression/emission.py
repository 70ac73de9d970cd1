"""Turns graph nodes into a register tape: stages, fused multiply-adds, register reuse."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .graph import TapeTooLong, Traced
from .nodes import reachable

if TYPE_CHECKING:
    from .._core import Tape

MAX_REGISTERS = 1 << 16

_Step = tuple[str, list[int]]
"""An operation, and the indices of its operands."""


def emit(
    inputs: Sequence[Traced],
    outputs: Sequence[Traced],
    *,
    stages: Sequence[int] | None = None,
    unfused: Sequence[Traced] = (),
) -> "Tape":
    """Compiles the outputs to a tape for the Rust core.

    `stages` gives each input's stage: what depends on early stages alone is computed less often.
    The `unfused` values round just as they do in plain Python.
    """
    from .._core import Tape

    register = {node.index: number for number, node in enumerate(inputs)}
    stage = dict(zip(register, stages or [0] * len(inputs), strict=True))
    constants: list[float] = []
    steps: dict[int, _Step] = {}
    for node in reachable(outputs, inputs):
        if (index := node.index) in register:
            continue
        operands, latest = [], 0
        for arg in node.args:
            operands.append(arg.index)
            if stage[arg.index] > latest:
                latest = stage[arg.index]
        stage[index] = latest
        if node.number is None:
            steps[index] = node.op, operands
        else:
            register[index] = len(register)
            constants.append(node.number)
    results = [node.index for node in outputs]
    if unfused is not outputs:
        _fuse(steps, stage, {*results, *(node.index for node in reachable(unfused, inputs))})
    code = _allocate(steps, stage, register, results)
    return Tape(len(inputs), constants, code, [register[index] for index in results])


def _fuse(steps: dict[int, _Step], stage: dict[int, int], needed: set[int]) -> None:
    """Folds a product into the sums that use it, if nothing else does."""
    sums = []
    for index, (op, operands) in steps.items():
        if op in ("add", "sub"):
            sums.append(index)
            for operand in operands:
                if stage[operand] < stage[index]:
                    needed.add(operand)
        else:
            needed.update(operands)
    products = {index for index in steps.keys() - needed if steps[index][0] == "mul"}
    for index in sums:
        op, operands = steps[index]
        for side, fused in ((1, "sub_mul"), (0, "mul_sub")):
            if operands[side] in products:
                operands = [*steps[operands[side]][1], operands[1 - side]]
                steps[index] = "mul_add" if op == "add" else fused, operands
                break
        needed.update(operands)
    for index in products - needed:
        del steps[index]


def _in_chains(steps: dict[int, _Step], stage: dict[int, int], results: list[int]) -> list[int]:
    """Puts a value just before its only use, where the core can run the two as one step."""
    users = dict.fromkeys(results, -1)
    for index, (_, operands) in steps.items():
        for operand in operands:
            users[operand] = -1 if operand in users else index
    chains: dict[int, list[int]] = {}
    for index, (_, operands) in steps.items():
        last = -1
        for operand in operands:
            if operand > last and users[operand] == index and stage[operand] == stage[index]:
                last = operand if operand in chains else last
        # A long chain that waits for its end would hold all its other operands in registers.
        chains[index] = [*chains.pop(last), index] if 0 < len(chains.get(last, ())) < 8 else [index]
    return [index for chain in chains.values() for index in chain]


def _allocate(
    steps: dict[int, _Step], stage: dict[int, int], register: dict[int, int], results: list[int]
) -> list[list[tuple[str, int, list[int]]]]:
    """The instructions of each stage. A register is used again once its value is dead."""
    order = sorted(_in_chains(steps, stage, results), key=stage.__getitem__)
    kept, last_use = {*results, *register}, {}
    for index in order:
        for operand in steps[index][1]:
            last_use[operand] = index
            # What a later stage reads must survive that stage being run again and again.
            if stage[operand] < stage[index]:
                kept.add(operand)
    code: list[list[tuple[str, int, list[int]]]]
    code = [[] for _ in range(max(stage.values(), default=0) + 1)]
    spare: list[int] = []
    count, previous = len(register), -1
    for index in order:
        op, operands = steps[index]
        places, is_sequel = [0, 0, 0, 0], False
        for place, operand in enumerate(operands):
            places[place] = register[operand]
            if last_use[operand] == index and operand not in kept:
                kept.add(operand)
                if operand == previous:
                    is_sequel = True
                else:
                    spare.append(register[operand])
        if is_sequel:
            spare.append(register[previous])
        elif not spare:
            spare.append(count)
            count += 1
        register[index], previous = spare.pop(), index
        code[stage[index]].append((op, register[index], places))
    if count > MAX_REGISTERS:
        raise TapeTooLong(f"it needs more than {MAX_REGISTERS:,} values at once")
    return code
