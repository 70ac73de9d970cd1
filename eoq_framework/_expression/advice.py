"""Names the call that stopped a recording, and what to write in its place."""

import ast
import builtins
import dis
import inspect
import linecache
import sys
from collections.abc import Iterable
from types import FrameType

_LIBRARIES = {"eoq_framework", "numpy", "scipy", "mpmath", *sys.stdlib_module_names}

# A call goes by its last two names if they are here, and else by its last.
_REPLACEMENTS = {
    **{name: f"eoqf.{name}" for name in ("sqrt", "exp", "expm1", "log", "log1p")},
    "sin": "eoqf.sin",
    "cos": "eoqf.cos",
    "tan": "eoqf.sin(x) / eoqf.cos(x)",
    "gamma": "eoqf.gamma",
    "log10": "eoqf.log(x) / math.log(10)",
    "log2": "eoqf.log(x) / math.log(2)",
    "pow": "`**`",
    "exp2": "2 ** x",
    "cbrt": "x ** (1 / 3)",
    "hypot": "eoqf.sqrt(x * x + y * y)",
    "exprel": "1 + x * eoqf.exprel2(x)",
    "fabs": "abs",
    "fsum": "sum",
    "fmod": "`%`",
    "float": "the value itself, without `float`",
    "int": "eoqf.floor, eoqf.ceil or round",
    "min amin fmin": "eoqf.minimum",
    "max amax fmax": "eoqf.maximum",
    "range arange": "eoqf.sum_over(n, f)",
    "quad fixed_quad dblquad nquad romberg simpson trapezoid": "eoqf.integral(f, a, b)",
    "solve_ivp odeint": "eoqf.ode(slope, t0, y0, t1)",
    "brentq brenth bisect fsolve root_scalar": "eoqf.root(f, lo, hi)",
    "erf": "2 * eoqf.normal_cdf(x * 2**0.5) - 1",
    "erfc": "2 * eoqf.normal_cdf(-x * 2**0.5)",
    "norm NormalDist": "eoqf.normal_cdf, normal_pdf or normal_quantile, for a standard normal",
    "norm.pdf NormalDist.pdf": "eoqf.normal_pdf((x - mean) / sd) / sd",
    "norm.cdf NormalDist.cdf": "eoqf.normal_cdf((x - mean) / sd)",
    "norm.sf": "eoqf.normal_cdf((mean - x) / sd)",
    "norm.ppf NormalDist.inv_cdf": "mean + sd * eoqf.normal_quantile(p)",
    "norm.isf": "mean - sd * eoqf.normal_quantile(p)",
    "poisson poisson.cdf": "eoqf.poisson_cdf(k, mean)",
    "poisson.sf": "1 - eoqf.poisson_cdf(k, mean)",
    "poisson.pmf": "eoqf.poisson_cdf(k, mean) - eoqf.poisson_cdf(k - 1, mean)",
}
_BY_NAME = {name: text for names, text in _REPLACEMENTS.items() for name in names.split()}


def about_call(frames: Iterable[FrameType]) -> str | None:
    """For the call that the author's code is making. The frames come innermost first."""
    for frame in frames:
        if frame.f_globals.get("__name__", "").partition(".")[0] not in _LIBRARIES:
            callee = _callee(frame)
            names = _names(callee, frame) if callee else [""]
            replacement = _BY_NAME.get(".".join(names[-2:])) or _BY_NAME.get(names[-1])
            if callee and replacement:
                return f"`{ast.unparse(callee)}` needs plain numbers; write {replacement}"
            break
    return None


def _callee(frame: FrameType) -> ast.expr | None:
    """What the frame is calling, if it is in a call and its source can be read."""
    steps = [step for step in dis.get_instructions(frame.f_code) if step.offset <= frame.f_lasti]
    if "CALL" not in steps[-1].opname:
        return None
    try:
        tree = ast.parse("".join(linecache.getlines(frame.f_code.co_filename, frame.f_globals)))
    except (SyntaxError, ValueError):
        return None
    place = steps[-1].positions
    end = (place.end_lineno, place.end_col_offset) if place else None
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and (node.end_lineno, node.end_col_offset) == end:
            return node.func
    return None


def _names(callee: ast.expr, frame: FrameType) -> list[str]:
    """The parts of a dotted name, with an alias at its start replaced by what it stands for."""
    if isinstance(callee, ast.Call):
        return _names(callee.func, frame)
    if isinstance(callee, ast.Attribute):
        return [*_names(callee.value, frame), callee.attr]
    if not isinstance(callee, ast.Name):
        return [""]
    value = {**vars(builtins), **frame.f_globals, **frame.f_locals}.get(callee.id)
    if inspect.ismethod(value):
        return [_own_name(value.__self__), value.__name__]
    return [_own_name(value)]


def _own_name(value: object) -> str:
    if inspect.isroutine(value) or inspect.isclass(value) or type(value).__name__ == "ufunc":
        return str(getattr(value, "__name__", ""))
    if type(value).__module__.startswith("scipy.stats"):
        return str(getattr(getattr(value, "dist", value), "name", ""))
    return type(value).__name__
