"""Small pieces of English that messages share."""

from collections.abc import Sequence


def listed(names: Sequence[str], most: int = 12) -> str:
    """Such as "A, B and C"."""
    shown = [*names[:most], f"{len(names) - most} more"] if len(names) > most + 1 else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def plane_title(name: str) -> str:
    """The plane D is "plane D", but Plane 1 is not "plane Plane 1"."""
    return name if "plane" in name.casefold() else f"plane {name}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
