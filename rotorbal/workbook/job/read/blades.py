"""Whether the engineer calls a plane's holes blades, so that the answer can do the same."""

from collections.abc import Iterable
from dataclasses import replace

from rotorbal.balance.job import Plane
from rotorbal.inputs.reader import Reader
from rotorbal.notation.labels import as_text
from rotorbal.notation.vocabulary import Words
from rotorbal.workbook.job.read.weights import TypedWeight

_BLADES = Words("blade blades schaufel schaufeln pale pales álabe álabes лопатка")


def with_hole_word(reader: Reader, plane: Plane, weights: Iterable[TypedWeight]) -> Plane:
    """The plane, with blades if its Holes or the place of any of its weights was typed with that word."""
    if plane.holes is None:
        return plane
    own = [weight for weight in weights if weight.plane == plane.name and weight.noted.in_hole]
    typed = [weight.slot.grid.cells.get(spot) for weight in own for spot in weight.slot.spots]
    place = reader.ledger.places.get(("plane", plane.name, "holes"))
    if place is not None:
        sheet, spot = place
        typed.append(reader.book.grid(sheet).cells.get(spot))
    if any(_BLADES.within(as_text(value)) for value in typed):
        return replace(plane, hole_word="blade")
    return plane
