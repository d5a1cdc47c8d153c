"""How the kernel says no."""

from typing import Never, NoReturn


class Rejected(Exception):
    """A certificate does not prove its claim. The text is for whoever debugs a search; no code reads it."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Rejected(complaint)


def reject_unknown(value: Never) -> NoReturn:
    """Ends a `match` on a closed union. mypy finds a case that was forgotten; at run time a stranger is rejected."""
    raise Rejected(f"{type(value).__name__} is of no known type")
