"""Writes recorded formulas as the statements of one Python function."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple

from ..._expression.graph import Traced
from ..._expression.nodes import reachable
from .spelling import IMPORTS, spelling_of

_DEEPEST = 12
"""Operations nested in one statement. Python's parser has a limit, and so has a reader."""


class _Expression(NamedTuple):
    quick: str
    careful: str
    depth: int = 0


class Function(NamedTuple):
    name: str
    text: str
    run: Callable[..., Any]
    columns: int = 0
    """The numbers in an item, if it takes items."""


class Source:
    """A value that is used once is written where it is used, as a programmer would write it."""

    def __init__(self, name: str, *arguments: str) -> None:
        self._name = name
        self.lines = [f"def {name}({', '.join(arguments)}):"]
        self._indent = "    "
        self._known: dict[int, tuple[Traced, str]] = {}
        self._kept, self._trusted = set[int](), set[int]()

    def write(self, *lines: str) -> None:
        self.lines += [self._indent + line for line in lines]

    def assign(self, names: Iterable[str], values: Iterable[str]) -> None:
        """One after another, so no value may be an earlier name."""
        self.write(*(f"{name} = {value}" for name, value in zip(names, values, strict=True)))

    @contextmanager
    def scope(self, indent: str = "") -> Iterator[None]:
        """What is computed inside is forgotten at its end."""
        outer, known = self._indent, dict(self._known)
        self._indent += indent
        yield
        self._indent, self._known = outer, known

    def block(self, header: str) -> AbstractContextManager[None]:
        self.write(header)
        return self.scope("    ")

    def name(self, nodes: Iterable[Traced], names: Sequence[str] = ()) -> list[str]:
        """Says that variables hold these values from here on."""
        nodes = list(nodes)
        names = list(names) or [f"v{node.index}" for node in nodes]
        self._known |= {n.index: (n, name) for n, name in zip(nodes, names, strict=True)}
        return names

    def keep(self, nodes: Iterable[Traced]) -> None:
        """Says that these will be needed again, and so get a variable when they are computed."""
        self._kept |= {node.index for node in nodes}

    def trust(self, nodes: Iterable[Traced]) -> None:
        """Says that the last operation of each cannot raise."""
        self._trusted |= {node.index for node in nodes}

    def compute(self, roots: Iterable[Traced]) -> list[str]:
        """Writes whatever is still needed, and returns a variable or a number for each root."""
        return self._write(list(roots), uses_of_a_root=2)

    def inline(self, roots: Iterable[Traced]) -> list[str]:
        """The same for roots that the caller uses once, which may then be expressions."""
        return self._write(list(roots), uses_of_a_root=1)

    def _write(self, roots: list[Traced], uses_of_a_root: int) -> list[str]:
        nodes = [(node, spelling_of(node)) for node in self._missing(roots)]
        uses = Counter(root.index for root in roots * uses_of_a_root)
        last = set(uses)
        for node, spelling in nodes:
            for place, operand in enumerate(node.args):
                uses[operand.index] += 1 + spelling.repeats(place)
        pending: dict[int, _Expression] = {}
        for node, spelling in nodes:
            operands = (pending.get(x.index) or self._operand(x) for x in node.args)
            quick, careful, depths = zip(*operands, strict=True)
            may_raise = spelling.careful and node.index not in self._trusted
            expression = _Expression(
                spelling.quick.format(*quick),
                (spelling.careful if may_raise else spelling.quick).format(*careful),
                max(depths) + 1,
            )
            needs_a_try = node.index in last and expression.quick != expression.careful
            is_shared = uses[node.index] > 1 or node.index in self._kept
            if is_shared or needs_a_try or expression.depth >= _DEEPEST:
                self._statement(self.name([node])[0], expression)
            else:
                pending[node.index] = expression
        return [(pending.get(root.index) or self._operand(root)).quick for root in roots]

    def function(self, columns: int = 0, helpers: str = "") -> Function:
        text = "\n".join([*self.lines, *(["", "", helpers] if helpers else [""])])
        names: dict[str, Any] = {}
        exec(compile(IMPORTS + text, "<baseline>", "exec"), names)
        return Function(self._name, text, names[self._name], columns)

    def _missing(self, roots: list[Traced]) -> list[Traced]:
        needed = reachable(roots, (node for node, _ in self._known.values()))
        return [n for n in needed if n.index not in self._known and n.number is None]

    def _operand(self, node: Traced) -> _Expression:
        text = self._known[node.index][1] if node.number is None else repr(node.number)
        return _Expression(text, text)

    def _statement(self, name: str, expression: _Expression) -> None:
        quick, careful = (f"{name} = {_bare(text)}" for text in expression[:2])
        if quick == careful:
            self.write(quick)
        else:
            # A `try` costs nothing until something is raised.
            self.write(f"try: {quick}", f"except (ArithmeticError, ValueError): {careful}")


def _bare(text: str) -> str:
    """A spelling that starts with a bracket ends with its partner."""
    return text[1:-1] if text.startswith("(") else text


def packed(names: Iterable[str]) -> str:
    return "(" + "".join(f"{name}, " for name in names).removesuffix(" ") + ")"
