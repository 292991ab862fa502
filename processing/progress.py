"""How long work tells where it is."""

from collections.abc import Callable

Progress = Callable[[float, str], None]  # the share that is done, and the present step


def silent(share: float, step: str) -> None:
    """Ignores the progress, for callers who do not ask for it."""
