"""How far some long work has come, for whoever set a listener. A share of 1 ends it."""

from collections.abc import Callable
from contextvars import ContextVar

LISTENER: ContextVar[Callable[[str, float], None]] = ContextVar(
    "listener", default=lambda work, share: None
)


def tell(work: str, share: float) -> None:
    LISTENER.get()(work, share)
