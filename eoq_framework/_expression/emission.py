"""Turns graph nodes into a register tape: stages, fused multiply-adds, register reuse."""

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from .graph import TapeTooLong, Traced
from .nodes import reachable
from .operations import OPERATIONS, equation_of

if TYPE_CHECKING:
    from .._core import Tape

MAX_REGISTERS = 1 << 16
_LONG = 2000
"""The steps from which a tape is put in an order that needs few registers."""

_Step = tuple[str, list[int]]
"""An operation, and the indices of its operands."""
_Instruction = tuple[str, int, list[int]]
"""An operation, the register of its result, and four of operands."""
_Code = list[_Instruction]


class _Program(NamedTuple):
    inputs: int
    constants: list[float]
    code: list[_Code]
    outputs: list[int]


def emit(
    inputs: Sequence[Traced],
    outputs: Sequence[Traced],
    *,
    stages: Sequence[int] | None = None,
    unfused: Sequence[Traced] = (),
) -> "Tape":
    """Compiles the outputs to a tape for the Rust core.

    `stages` gives each input's stage, as bits. A value's stage has the bits of all that it depends
    on, so that the core can compute it less often.
    The `unfused` values round just as they do in plain Python.
    """
    from .._core import Tape

    return Tape(*_compile(inputs, outputs, stages or [0] * len(inputs), unfused))


def _compile(
    inputs: Sequence[Traced],
    outputs: Sequence[Traced],
    stages: Sequence[int],
    unfused: Sequence[Traced] = (),
) -> _Program:
    if outputs and outputs[0].graph.has_composites:
        written = written_out([*outputs, *unfused], inputs, but="root")
        is_unfused, outputs = unfused is outputs, written[: len(outputs)]
        unfused = outputs if is_unfused else written[len(outputs) :]
    register = {node.index: number for number, node in enumerate(inputs)}
    stage = dict(zip(register, stages, strict=True))
    constants: list[float] = []
    steps: dict[int, _Step] = {}
    roots: dict[int, _Root] = {}
    for node in reachable(outputs, inputs):
        if (index := node.index) in register:
            continue
        operands, bits = [], 0
        for arg in node.args:
            operands.append(arg.index)
            bits |= stage[arg.index]
        stage[index] = bits
        if node.number is None:
            steps[index] = node.op, operands
            if node.op == "root":
                roots[index] = _Root(equation_of(node.args[0]))
        else:
            register[index] = len(register)
            constants.append(node.number)
    for root in roots.values():
        root.add_constants(constants, len(inputs))
    results = [node.index for node in outputs]
    if unfused is not outputs:
        _fuse(steps, stage, {*results, *(node.index for node in reachable(unfused, inputs))})
    if len(steps) > _LONG and outputs[0].graph.has_integrals:
        steps = _just_in_time(steps)
    code = _allocate(steps, stage, register, results, len(inputs) + len(constants), roots)
    return _Program(len(inputs), constants, code, [register[index] for index in results])


class _Root:
    """The instructions that find one root. Its function is compiled once, and then repeated."""

    def __init__(self, equation: Any) -> None:
        if equation.compiled is None:
            equation.compiled = [
                _compile(inputs, [output], [0] * len(inputs))
                for inputs, output in (equation.iteration(), equation.function())
            ]
        self._programs: list[_Program] = equation.compiled
        self._constants: list[range] = []

    def add_constants(self, constants: list[float], inputs: int) -> None:
        """Gives its constants registers, after those of the tape that it is part of."""
        for program in self._programs:
            first = inputs + len(constants)
            self._constants.append(range(first, first + len(program.constants)))
            constants += program.constants

    def code(self, operands: list[int], take: Callable[[], int]) -> tuple[_Code, int, list[int]]:
        """Its instructions, the root's register, and the others that `take` has lent it."""
        (iteration, function), (_, lo, hi, *known) = self._programs, operands
        taken: list[int] = []

        def moved(instruction: _Instruction, places: list[int]) -> _Instruction:
            op, target, own = instruction
            read = [places[operand] for operand in own]
            if target == len(places):
                taken.append(take())
                places.append(taken[-1])
            return op, places[target], read

        code: _Code = []
        outer, inner, call = [lo, hi, *self._constants[0]], list[int](), _Code()
        for instruction in iteration.code[0]:
            op, target, read = moved(instruction, outer)
            if op != "call":
                code.append((op, target, read))
                continue
            # Registers are first written in order, so the target is written before any other.
            code.append(_copy(read[0], target))
            if not inner:
                taken.append(take())
                inner = [taken[-1], *known, *self._constants[1]]
                call = [moved(own, inner) for own in function.code[0]]
            code += [_copy(target, inner[0]), *call, _copy(inner[function.outputs[0]], target)]
        found = outer[iteration.outputs[0]]
        return code, found, [register for register in taken if register != found]


def _copy(source: int, target: int) -> _Instruction:
    return "max", target, [source, source, 0, 0]


def written_out(
    roots: Sequence[Traced], leaves: Iterable[Traced] = (), *, but: str = ""
) -> list[Traced]:
    """The roots in the core's own operations, looking no further than `leaves`.

    The operation `but` is left as it is.
    """
    leaves = list(leaves)
    given = {leaf.index for leaf in leaves}
    new: dict[int, Traced] = {}
    for node in reachable(roots, leaves):
        if not node.args or node.index in given:
            continue
        operands = [new.get(arg.index, arg) for arg in node.args]
        if (write := OPERATIONS[node.op].written_out) and node.op != but:
            # A root's function may hold further composites.
            new[node.index] = written_out([node.graph.lift(write(*operands))], operands)[0]
        elif any(arg.index in new for arg in node.args):
            new[node.index] = node.graph.apply(node.op, *operands)
    return [new.get(root.index, root) for root in roots]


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


def _just_in_time(steps: dict[int, _Step]) -> dict[int, _Step]:
    """The steps, each as late as its uses allow.

    As recorded, a derivative comes after all of its formula, whose every value waits for it in a
    register. In this order the two advance together, and the registers stay in the cache.
    """
    lead: dict[int, int] = {}
    for index, (_, operands) in reversed(steps.items()):
        ahead = lead.setdefault(index, 0) + 1
        for operand in operands:
            if lead.get(operand, 0) < ahead:
                lead[operand] = ahead
    return {index: steps[index] for index in sorted(steps, key=lead.__getitem__, reverse=True)}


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
    steps: dict[int, _Step],
    stage: dict[int, int],
    register: dict[int, int],
    results: list[int],
    count: int,
    roots: dict[int, _Root],
) -> list[_Code]:
    """The instructions of each stage. A register is used again once its value is dead.

    `count` is the number of registers that inputs and constants hold.
    """
    order = sorted(_in_chains(steps, stage, results), key=stage.__getitem__)
    kept, last_use = {*results, *register}, {}
    for index in order:
        for operand in steps[index][1]:
            last_use[operand] = index
            # What a later stage reads must survive that stage being run again and again.
            if stage[operand] < stage[index]:
                kept.add(operand)
    code: list[_Code] = [[] for _ in range(max(stage.values(), default=0) + 1)]
    spare: list[int] = []
    previous = -1

    def take() -> int:
        nonlocal count
        if spare:
            return spare.pop()
        count += 1
        return count - 1

    for index in order:
        op, operands = steps[index]
        if op == "root":
            own, register[index], lent = roots[index].code([register[x] for x in operands], take)
            code[stage[index]] += own
            dead = {x for x in operands if last_use[x] == index} - kept
            spare += [*lent, *(register[x] for x in dead)]
            continue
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
        register[index], previous = take(), index
        code[stage[index]].append((op, register[index], places))
    if count > MAX_REGISTERS:
        raise TapeTooLong(
            f"it needs more than {MAX_REGISTERS:,} values at once; pin a decision, or write an "
            "integral, ode or sum in closed form"
        )
    return code
