"""What all proofs share."""

from dataclasses import dataclass


class Rejected(Exception):
    """The checker does not confirm a step."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Rejected(complaint)


@dataclass(frozen=True)
class Assumption:
    """`kind` is `integers`, `finite_terms`, `ground` or `helper`."""

    kind: str
    text: str


def listed(names: "list[str] | tuple[str, ...]", most: int = 6) -> str:
    """`a, b and c`, without repeats, and cut short if long."""
    names = list(dict.fromkeys(names))
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
