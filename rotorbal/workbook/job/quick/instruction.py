"""One plane's weight as the page shows it: in words, in numbers, and split onto two holes."""

from collections.abc import Sequence
from typing import NamedTuple

from rotorbal.workbook.job.quick.balancing import Answer
from rotorbal.workbook.job.quick.entries import Trials


class Instruction(NamedTuple):
    """References to cells of the workings."""

    words: str
    other_ways: Sequence[str]
    numbers: Sequence[str]
    """Mass and angle; then hole and mass, twice."""


def instruction(answer: Answer, trials: Trials, plane: int) -> Instruction:
    """Write the workings that put one plane's weight into words, and that split it by the law of sines."""
    work = answer.work
    mass, angle = answer.weights[plane]
    name = f"Plane {plane + 1}"
    places = work.value(f"{name}: decimal places", _places(mass))

    # Numbers join the words through ROUND and &, since the format codes of TEXT differ between locales.
    def say_mass(cell: str, places: str = places) -> str:
        return f'ROUND({cell},{places})&" "&{trials.settings["Mass unit"].cell}'

    direction = f"LOWER(TRIM({trials.settings['Weight direction'].cell}))"
    add = f'"{name}: add a weight of "&{say_mass(mass)}&" at "&{_say_angle(angle)}&", counted "&{direction}&"."'
    words = work.shown(f'IF({mass}=0,"{name}: add nothing.",{add})')

    split = work.branch()
    count, first = trials.holes[plane]
    split.require(f"{name} has holes and a weight", f'IF(OR({count.is_blank},{mass}=0)," ","")')
    trials.holes[plane].require(split)
    pitch = split.value(f"{name}: angle between holes", f"360/{count.cell}")
    beyond = split.value(f"{name}: angle from hole 1", f"MOD({angle}-{first.cell},360)")
    passed = split.value(f"{name}: holes passed", f"INT(ROUND({beyond}/{pitch},9))")
    past = split.value(f"{name}: angle from the last of those", f"MAX(0,{beyond}-{passed}*{pitch})")
    numbers = [work.shown(mass), work.shown(angle)]
    phrases = []
    used = []
    for step, opposite in enumerate((f"{pitch}-{past}", past)):
        hole = split.value(f"{name}: hole", f"MOD({passed}+{step},{count.cell})+1")
        part = split.value(f"{name}: mass in it", f"{mass}*SIN(RADIANS({opposite}))/SIN(RADIANS({pitch}))")
        at = _say_angle(f"{first.cell}+({hole}-1)*{pitch}")
        used.append(f"ROUND({part},{places})>0")
        phrases.append(f'IF({used[-1]},{say_mass(part)}&" in hole "&{hole}&" ("&{at}&")","")')
        numbers += [split.shown(hole), split.shown(part)]
    both = f'"Or in the holes: "&{phrases[0]}&IF(AND({",".join(used)})," and ","")&{phrases[1]}&"."'
    other_ways = [split.shown(both, f'IF({work.fault}="",TRIM({split.fault}),"")')]

    if answer.totals:
        whole, at = answer.totals[plane]
        weight = f'{say_mass(whole, _places(whole))}&" at "&{_say_angle(at)}'
        instead = f'"Or take trial weight {plane + 1} off, and add "&{weight}&" instead."'
        other_ways.append(work.shown(f'IF({trials.left_on[plane].says("yes")},{instead},"")'))
    return Instruction(words, other_ways, numbers)


def _places(mass: str) -> str:
    """The decimal places that give a mass three significant figures."""
    return f"IF({mass}=0,0,MAX(0,2-INT(LOG10({mass}))))"


def _say_angle(degrees: str) -> str:
    # MOD leaves a rounding error, which & would print.
    return f'ROUND(MOD(ROUND({degrees},1),360),1)&"°"'
