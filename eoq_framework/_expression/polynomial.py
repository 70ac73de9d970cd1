"""Collects an expression into a polynomial, whose coefficients can be computed once.

An atom is a variable, or anything non-polynomial in the variables. Exponents may be negative.
Expansion can cancel digits, so callers check their results against the formula as written.
"""

from .graph import Traced
from .nodes import nest, reachable

Monomial = tuple[tuple[int, int], ...]
"""Pairs of an atom's node index and its exponent, sorted."""
Coefficient = tuple[float, Traced]
"""A constant times a node. Constants are multiplied out here, and cost nothing at run time."""
Terms = dict[Monomial, Coefficient]

MAX_TERMS = 96
MAX_DEGREE = 2
"""Higher powers of a sum lose too many digits when they are multiplied out."""
_COMMON = 4


class Polynomial:
    """`root` as a polynomial in whatever depends on the bits of `varies`."""

    def __init__(self, root: Traced, varies: int = -1) -> None:
        self.graph = root.graph
        self._one = self.graph.lift(1.0)
        self.atoms: dict[int, Traced] = {}
        collected: dict[int, Terms] = {}
        nodes = reachable([root])
        common = _common_factors(nodes) if varies == -1 else ()
        deferred: dict[int, Terms] = {}
        for node in nodes:
            if node.varies & varies:
                operands = [collected[arg.index] for arg in node.args]
                collected[node.index] = terms = self._collect(node, operands, varies)
                # Multiplied out last, a common factor costs its products once, not in each term.
                if node.index in common and len(terms) > 1 and not deferred and self._costs(terms):
                    deferred[node.index], collected[node.index] = terms, self._atom(node)
            elif node.number is None:
                collected[node.index] = {(): (1.0, node)}
            else:
                collected[node.index] = {(): (node.number, self._one)} if node.number else {}
        self.terms = collected[root.index]
        for atom, terms in deferred.items():
            self.terms = _expanded(_by_exponent(self.terms, atom), terms) or self.terms

    def used_atoms(self) -> list[Traced]:
        return [self.atoms[i] for i in sorted({i for term in self.terms for i, _ in term})]

    def powers_of(self, variable: Traced) -> dict[int, Terms] | None:
        """Each power's coefficient, or `None` if the variable also hides inside another atom."""
        if any(a is not variable and a.varies & variable.varies for a in self.used_atoms()):
            return None
        return _by_exponent(self.terms, variable.index)

    def horner(self, terms: Terms) -> Traced:
        """Nests the terms with the last variable outermost, so that inner parts can be hoisted."""
        atoms = {index for monomial in terms for index, _ in monomial}
        if not atoms:
            return _value(terms[()]) if terms else self.graph.lift(0.0)
        atom = self.atoms[max(atoms, key=lambda index: (self.atoms[index].varies, index))]
        parts = _by_exponent(terms, atom.index)
        return nest({exponent: self.horner(part) for exponent, part in parts.items()}, atom)

    def _costs(self, terms: Terms) -> bool:
        return any(value is not self._one for _, value in terms.values())

    def _atom(self, node: Traced, exponent: int = 1) -> Terms:
        self.atoms[node.index] = node
        return {((node.index, exponent),): (1.0, self._one)}

    def _collect(self, node: Traced, operands: list[Terms], varies: int) -> Terms:
        terms: Terms | None = None
        if node.op in ("add", "sub", "neg"):
            terms = dict(operands[0]) if node.op != "neg" else {}
            for monomial, (factor, value) in operands[-1].items():
                _accumulate(terms, monomial, factor if node.op == "add" else -factor, value)
        elif node.op == "mul":
            terms = _product(*operands)
        elif node.op == "div":
            terms = _product(operands[0], self._inverse(node.args[1], operands[1]))
        elif node.op == "where" and not node.args[0].varies & varies:
            yes, no = ({m: _value(c) for m, c in side.items()} for side in operands[1:])
            terms = {
                m: (1.0, self.graph.apply("where", node.args[0], yes.get(m, 0.0), no.get(m, 0.0)))
                for m in yes | no
            }
        elif node.args:
            node = self.graph.apply(node.op, *map(self._tidy, node.args, operands))
        return terms if terms is not None and len(terms) <= MAX_TERMS else self._atom(node)

    def _inverse(self, node: Traced, terms: Terms) -> Terms:
        if len(terms) != 1:
            return self._atom(self._tidy(node, terms), -1)
        [(monomial, (factor, value))] = terms.items()
        inverse = 1 / factor, value if value is self._one else 1.0 / value
        return {tuple((index, -exponent) for index, exponent in monomial): inverse}

    def _tidy(self, node: Traced, terms: Terms) -> Traced:
        """An operand of an opaque operation, regrouped only where that is safe."""
        linear = all(sum(abs(exponent) for _, exponent in monomial) <= 1 for monomial in terms)
        return self.horner(terms) if linear else node


def _common_factors(nodes: list[Traced]) -> set[int]:
    """The nodes that many products share, if their variables appear only polynomially."""
    uses: dict[int, int] = {}
    hidden = 0
    for node in nodes:
        if node.op == "mul":
            for operand in node.args:
                uses[operand.index] = uses.get(operand.index, 0) + 1
        elif node.op in ("div", "where"):
            hidden |= node.args[node.op == "div"].varies
        elif node.op not in ("add", "sub", "neg", "input"):
            hidden |= node.varies
    return {n.index for n in nodes if uses.get(n.index, 0) >= _COMMON and not n.varies & hidden}


def _expanded(parts: dict[int, Terms], base: Terms) -> Terms | None:
    """Σ part · base^exponent, by Horner's rule."""
    total: Terms | None = {}
    for exponent in range(max(parts, default=0), -1, -1):
        if total is None or (total := _product(total, base)) is None:
            return None
        for monomial, coefficient in parts.get(exponent, {}).items():
            _accumulate(total, monomial, *coefficient)
    return total


def _by_exponent(terms: Terms, atom: int) -> dict[int, Terms]:
    parts: dict[int, Terms] = {}
    for monomial, coefficient in terms.items():
        rest = dict(monomial)
        exponent = rest.pop(atom, 0)
        parts.setdefault(exponent, {})[tuple(rest.items())] = coefficient
    return parts


def _value(coefficient: Coefficient) -> Traced:
    return coefficient[1] * coefficient[0]


def _accumulate(terms: Terms, monomial: Monomial, factor: float, value: Traced) -> None:
    old_factor, old = terms.get(monomial, (0.0, value))
    if old is value:
        factor += old_factor
    elif old_factor == 1:
        # A factor of 1 is kept, since any other costs a product in the end.
        factor, value = 1.0, old - value if factor == -1 else old + value * factor
    elif factor == -old_factor:
        value = value - old
    else:
        value = value + old * (old_factor / factor)
    if factor:
        terms[monomial] = factor, value
    else:
        terms.pop(monomial, None)


def _product(left: Terms, right: Terms) -> Terms | None:
    if len(left) * len(right) > 4 * MAX_TERMS:
        return None
    terms: Terms = {}
    for first, a in left.items():
        for second, b in right.items():
            exponents = dict(first)
            for index, exponent in second:
                exponents[index] = exponents.get(index, 0) + exponent
            degree = max(map(abs, exponents.values()), default=0)
            if degree > MAX_DEGREE and len(left) * len(right) > 1:
                return None
            monomial = tuple(sorted(pair for pair in exponents.items() if pair[1]))
            if factor := a[0] * b[0]:
                _accumulate(terms, monomial, factor, a[1] * b[1])
    return terms
