"""What a policy inherits from the class that it is derived from.

Some members are written for one model, and may be wrong for another. A subclass inherits such a
member unless it redefines something that the member rests on. It can take one over all the same by
naming it again, as in `order = EOQ.order`.
"""

from typing import Any

from .interface import Policy
from .parameters import Parameters

_TERMS = frozenset({"costs", "revenues"})
RESTS_ON = {
    "order": _TERMS,
    "step": _TERMS,
    "has_formula": _TERMS,
    # A guess promises a single peak, which a new constraint can break as a new term can.
    "first_guess": _TERMS | {"constraints"},
    # Another family is another situation, with keys of its own.
    "Supplement": _TERMS | {"family"},
}


def valid_members(policy: type[Policy], *names: str) -> list[tuple[str, Any]]:
    """The definitions of these members that still hold for the policy, nearest class first."""
    found: list[tuple[str, Any]] = []
    redefined: set[str] = set()
    for cls in policy.__mro__[: policy.__mro__.index(Policy)]:
        own = vars(cls)
        found += [(n, own[n]) for n in names if n in own and redefined.isdisjoint(RESTS_ON[n])]
        redefined |= own.keys()
    return found


def rule_of(policy: type[Policy]) -> str | None:
    """The method by which the policy is simulated: "step", "order" or none.

    A method of that name with other arguments is the author's own helper.
    """
    for name, member in valid_members(policy, "step", "order"):
        code = getattr(member, "__code__", None)
        if code is not None and code.co_argcount == 4:
            return name
    return None


def supplement_of(policy: type[Policy]) -> type[Parameters] | None:
    """The policy's `Supplement`: optional keys that add outputs and notes, and move no optimum."""
    members = valid_members(policy, "Supplement")
    own = members[0][1] if members else None
    if not (isinstance(own, type) and issubclass(own, Parameters) and hasattr(own, "outputs")):
        return None
    # A subclass that declares one of the keys itself has its own meaning for it.
    declared = {*policy.Parameters.model_fields, *(d.name for d in policy.decisions)}
    if "Supplement" not in vars(policy) and declared & own.model_fields.keys():
        return None
    return own
