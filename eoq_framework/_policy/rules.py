"""Which policies can be simulated."""

from .interface import Policy


def rule_of(policy: type[Policy]) -> str | None:
    """The name of the method by which it is simulated. An older policy may use either otherwise.

    A subclass with terms of its own is another model, which its parent's rule knows nothing of.
    """
    for own in map(vars, policy.__mro__):
        for name in ("step", "order"):
            code = getattr(own.get(name), "__code__", None)
            if code is not None and code.co_argcount == 4:
                return name
        if "costs" in own or "revenues" in own:
            break
    return None


def is_simulated(policy: type[Policy]) -> bool:
    """Whether its terms, and so its optimum, come from simulation alone."""
    return policy.has_formula is False and rule_of(policy) is not None


def has_idle_terms(policy: type[Policy]) -> bool:
    """Whether terms were written for it after a base class said that it has no formula."""
    names = {"has_formula", "costs", "revenues"}
    return "has_formula" not in next(own for own in map(vars, policy.__mro__) if names & own.keys())
