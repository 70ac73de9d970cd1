"""Turns graph nodes into a register tape: stages, fused multiply-adds, register reuse."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .graph import TapeTooLong, Traced
from .nodes import reachable

if TYPE_CHECKING:
    from .._core import Tape

MAX_REGISTERS = 1 << 16

_Step = tuple[str, tuple[Traced, ...]]


def emit(
    inputs: Sequence[Traced],
    outputs: Sequence[Traced],
    *,
    stages: Sequence[int] | None = None,
    unfused: Sequence[Traced] = (),
) -> "Tape":
    """`stages` gives each input's stage. The `unfused` values round just as in plain Python."""
    from .._core import Tape

    register = {node.index: number for number, node in enumerate(inputs)}
    stage = dict(zip(register, stages or [0] * len(inputs), strict=True))
    constants: list[float] = []
    steps: dict[int, _Step] = {}
    for node in reachable(outputs, inputs):
        if node.index in register:
            continue
        if node.number is None:
            steps[node.index] = node.op, node.args
        else:
            register[node.index] = len(register)
            constants.append(node.number)
        stage[node.index] = max((stage[arg.index] for arg in node.args), default=0)
    _fuse(steps, stage, [*outputs, *reachable(unfused, inputs)])
    code = _allocate(steps, stage, register, outputs)
    return Tape(len(inputs), constants, code, [register[node.index] for node in outputs])


def _fuse(steps: dict[int, _Step], stage: dict[int, int], kept: Sequence[Traced]) -> None:
    """Folds a product into the sums that use it, if nothing else does."""
    needed = {node.index for node in kept}
    for index, (op, args) in steps.items():
        needed.update(
            n.index for n in args if op not in ("add", "sub") or stage[n.index] < stage[index]
        )
    for index, (op, args) in list(steps.items()):
        if op not in ("add", "sub"):
            continue
        for side, fused in ((1, "sub_mul"), (0, "mul_sub")):
            product = args[side]
            if product.op == "mul" and product.index in steps and product.index not in needed:
                steps[index] = "mul_add" if op == "add" else fused, (*product.args, args[1 - side])
                break
    needed.update(node.index for _, args in steps.values() for node in args)
    for index in steps.keys() - needed:
        del steps[index]


def _allocate(
    steps: dict[int, _Step],
    stage: dict[int, int],
    register: dict[int, int],
    outputs: Sequence[Traced],
) -> list[list[tuple[str, int, list[int]]]]:
    order = sorted(steps, key=lambda index: (stage[index], index))
    last_use = {node.index: index for index in order for node in steps[index][1]}
    # What a later stage reads must survive that stage being run again and again.
    kept = {node.index for node in outputs} | set(register)
    kept.update(n.index for i in order for n in steps[i][1] if stage[n.index] < stage[i])
    code: list[list[tuple[str, int, list[int]]]]
    code = [[] for _ in range(max(stage.values(), default=0) + 1)]
    spare: list[int] = []
    count = len(register)
    for index in order:
        op, args = steps[index]
        for done in dict.fromkeys(node.index for node in args):
            if last_use[done] == index and done not in kept:
                spare.append(register[done])
        if not spare:
            spare.append(count)
            count += 1
        register[index] = spare.pop()
        operands = [register[node.index] for node in args] + [0] * (4 - len(args))
        code[stage[index]].append((op, register[index], operands))
    if count > MAX_REGISTERS:
        raise TapeTooLong(f"it needs more than {MAX_REGISTERS:,} values at once")
    return code
