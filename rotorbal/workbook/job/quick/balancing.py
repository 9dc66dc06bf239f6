"""The correction and the trim as formulas, with the same arithmetic and warnings as a solve.

Vectors are in the phase direction. The unknowns are multiples of the trial weights, so that the change that each trial
made serves as its plane's coefficients. With those changes as the columns of E, and v the vibration, the multiples m
solve E m = -v, by Cramer's rule. A check run with the multiples f fitted, whose readings miss their prediction by r,
updates E by least squares before the trim is solved:

    E <- E + r fᴴ / (1 + |f|²)
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from rotorbal.balance.trust.independence import DEPENDENT
from rotorbal.balance.trust.trials import FAR_BEYOND, NOISE_SHARE, STRONG_CHANGE
from rotorbal.sheets.grid import Area, address
from rotorbal.workbook.job.quick.entries import Check, Pair, Trials
from rotorbal.workbook.job.quick.workings import Phasor, Workings, choose, total

_EPSILON = "0.000000001"
_INSEPARABLE = 0.02
"""With less of a plane's effect its own than the usual error of a reading, an answer would be all error."""
_WORSE = 1.06
"""Three times that error above the initial run."""
_MAX_PREDICTION_ERROR = 0.5
"""The share of the initial vibration by which a check run may miss its prediction without a warning."""

Column = Sequence[Phasor]
"""A vector for each point."""


@dataclass(frozen=True)
class Answer:
    work: Workings
    weights: Sequence[tuple[str, str]]
    """The cells of each plane's mass and angle."""
    warnings: Sequence[str]
    """Cells that hold a sentence, or nothing."""
    totals: Sequence[tuple[str, str]] = ()
    """Each weight joined with its trial weight, to go on in place of one that was left on."""


class Balancing:
    """Writes the workings of the trial runs as it is made, and those of each answer when that is asked for."""

    def __init__(self, work: Workings, trials: Trials) -> None:
        self._work = work
        self._trials = trials
        phase = trials.settings["Phase direction"]
        weight = trials.settings["Weight direction"]
        for entry in (phase, weight, trials.settings["Mass unit"]):
            entry.require(work)
        for run, readings in enumerate(trials.readings):
            if run > 0:
                trials.weights[run - 1].require(work)
                trials.left_on[run - 1].require(work)
            _require_readings(work, readings, trials.readings[:run])
        same = f"({phase.says('With rotation')})=({weight.says('With rotation')})"
        self._sense = work.value("1 if the directions agree, -1 if weight angles are mirrored", f"IF({same},1,-1)")
        self._trial_weights: list[Phasor] = []
        self._effects: list[Column] = []
        self._weak_warnings: list[str] = []
        self._vibration = self._read(work, "Initial", trials.readings[0])
        """With the trial weights that were left on so far."""
        self._level = work.value("Largest initial amplitude", _largest(self._vibration))
        for plane in range(len(trials.weights)):
            self._add_trial(plane)

    def _add_trial(self, plane: int) -> None:
        """Write one trial's effect and checks, and carry the vibration forward if its weight was left on."""
        work = self._work
        weight = self._trials.weights[plane]
        name = f"Trial {plane + 1}"
        no_mass = f'"Type the mass of trial weight {plane + 1}. It cannot be 0."'
        work.require(f"{name} has a mass", f'IF(ABS({weight.size.cell})<{_EPSILON},{no_mass},"")')
        self._trial_weights.append(work.phasor(f"{name}: weight", self._weight(weight)))

        before = self._vibration
        after = self._read(work, name, self._trials.readings[plane + 1])
        effect = _column(work, f"{name}: effect", [a.minus(b) for a, b in zip(after, before, strict=True)])
        idle = f'"{name} changed nothing. Check its readings and Left on, or repeat it with more mass."'
        work.require(f"{name} has an effect", f'IF({_largest(effect)}<={_EPSILON}*(1+{self._level}),{idle},"")')
        weak = (
            f'"{name} was too weak: it moved no reading by {STRONG_CHANGE:.0%}. '
            'Repeat it with two or three times the mass, if that is safe. "'
        )
        is_strong = _is_strong(before, effect)
        self._weak_warnings.append(work.value(f"{name}: warning", f'IF({is_strong},"",{weak})'))

        left_on = self._trials.left_on[plane].says("yes")
        vibration = [choose(left_on, a, b) for a, b in zip(after, before, strict=True)]
        self._vibration = _column(work, f"As the rotor stands after {name.lower()}", vibration)
        self._effects.append(effect)

    def correction(self) -> Answer:
        """The weights that cancel the vibration after the last trial."""
        work = self._work
        multiples, warnings = _cancel(work, self._effects, self._vibration)
        large = _large_weight_warning(work, "correction", multiples, ["1"] * len(multiples))
        weights = self._as_weights(work, "correction", multiples)
        totals = self._as_weights(work, "with the trial weight", [m.plus(Phasor("1", "0")) for m in multiples])
        return Answer(work, weights, [*self._weak_warnings, *warnings, large], totals)

    def trim(self, check: Check) -> Answer:
        """The weights that cancel the check run's readings, from effects that this run has refined."""
        work = self._work.branch()
        entries = [*(weight for weights in check.fitted for weight in weights), *check.readings]
        invitation = '"After the check run, type the weights that you fitted and the new readings."'
        work.require("a check run", f'IF(AND({",".join(pair.is_blank for pair in entries)}),{invitation},"")')
        for first, *others in check.fitted:
            first.require(work)
            for weight in others:
                weight.require(work, unless=weight.is_blank)
        _require_readings(work, check.readings, self._trials.readings)
        fitted = [self._fitted(work, plane, weights) for plane, weights in enumerate(check.fitted)]
        nothing = '"The fitted weights come to nothing. Type what went on before the check run."'
        work.require("something was fitted", f'IF({_largest(fitted)}<{_EPSILON},{nothing},"")')

        readings = self._read(work, "Check run", check.readings)
        errors = self._prediction_errors(work, fitted, readings)
        refined = self._refined_effects(work, fitted, errors)
        multiples, warnings = _cancel(work, refined, readings)
        large = _large_weight_warning(work, "trim", multiples, [f"MAX(1,{multiple.size})" for multiple in fitted])
        advice = " Before you trim, check the fitted weights, Left on and both directions. "
        is_worse = f"{_largest(readings)}>{_WORSE}*{self._level}"
        is_far = f"{_largest(errors)}>{_MAX_PREDICTION_ERROR}*{self._level}"
        doubt = work.value(
            "Check run: warning",
            f'IF({is_worse},"The check run is worse than the initial run.{advice}",'
            f'IF({is_far},"The check run is far from its prediction.{advice}",""))',
        )
        return Answer(work, self._as_weights(work, "trim", multiples), [doubt, *warnings, large])

    def _prediction_errors(self, work: Workings, fitted: Sequence[Phasor], readings: Column) -> Column:
        """r = readings - (v + E f)."""
        errors = []
        for point, before in enumerate(self._vibration):
            changes = (effect[point].times(multiple) for effect, multiple in zip(self._effects, fitted, strict=True))
            predicted = total([before, *changes])
            errors.append(readings[point].minus(predicted))
        return _column(work, "Check run less its prediction", errors)

    def _refined_effects(self, work: Workings, fitted: Sequence[Phasor], errors: Column) -> list[Column]:
        """The columns of E + r fᴴ / (1 + |f|²)."""
        gain = work.value("Share of that miss", f"1/(1+{'+'.join(multiple.square for multiple in fitted)})")
        contradiction = '"The check run contradicts the trials. Check the fitted weights and the readings."'
        refined = []
        for plane, (effect, multiple) in enumerate(zip(self._effects, fitted, strict=True), 1):
            updates = [error.times(multiple.conjugate).scaled(gain) for error in errors]
            updated = [old.plus(update) for old, update in zip(effect, updates, strict=True)]
            column = _column(work, f"Trial {plane}: refined effect", updated)
            has_vanished = f"{_largest(column)}<={_EPSILON}*{_largest(effect)}"
            work.require("an effect is left", f'IF({has_vanished},{contradiction},"")')
            refined.append(column)
        return refined

    def _fitted(self, work: Workings, plane: int, weights: Sequence[Pair]) -> Phasor:
        """The sum of the weights fitted on a plane, as a multiple of its trial weight."""
        phasors = []
        for n, weight in enumerate(weights, 1):
            phasor = choose(weight.is_blank, Phasor("0", "0"), self._weight(weight))
            phasors.append(work.phasor(f"Plane {plane + 1}: fitted weight {n}", phasor))
        multiple = total(phasors).over(self._trial_weights[plane])
        return work.phasor(f"Plane {plane + 1}: fitted, in trial weights", multiple)

    def _weight(self, weight: Pair) -> Phasor:
        return Phasor.polar(weight.size.cell, f"{self._sense}*{weight.angle.cell}")

    @staticmethod
    def _read(work: Workings, run: str, readings: Sequence[Pair]) -> Column:
        return _column(work, f"{run}: reading", [Phasor.polar(size.cell, angle.cell) for size, angle in readings])

    def _as_weights(self, work: Workings, name: str, multiples: Sequence[Phasor]) -> list[tuple[str, str]]:
        """The cells of each plane's mass, and of its angle in the weight direction."""
        weights = []
        for plane, (multiple, trial_weight) in enumerate(zip(multiples, self._trial_weights, strict=True), 1):
            weight = work.phasor(f"Plane {plane}: {name}", multiple.times(trial_weight))
            mass = work.value(f"Plane {plane}: mass", f"IF({multiple.size}<{_EPSILON},0,{weight.size})")
            angle = f"IF({mass}=0,0,MOD(ROUND({self._sense}*{weight.degrees},9),360))"
            weights.append((mass, work.value(f"Plane {plane}: angle, in the weight direction", angle)))
        return weights


def _require_readings(work: Workings, readings: Sequence[Pair], earlier_runs: Sequence[Sequence[Pair]]) -> None:
    """Add the checks of one run's readings: each is typed, none is 0 at 0, and the run is no copy of an earlier one."""
    for reading in readings:
        reading.require(work)
        size, angle = reading
        zero = (
            f'"Retype {size.name} ({address(size.spot)}). 0 at 0 is no reading. '
            'If it was too small to read, type 0.001."'
        )
        work.require(f"{size.name} is not 0", f'IF(AND({size.cell}=0,{angle.cell}=0),{zero},"")')
    for earlier in earlier_runs:
        cells = zip(chain(*readings), chain(*earlier), strict=True)
        equalities = ",".join(f"{own.cell}={other.cell}" for own, other in cells)
        copied = (
            f'"The readings in {_range_of(readings)} are exactly those in {_range_of(earlier)}. '
            'If they were copied, retype them. If not, the weight changed nothing: use more mass."'
        )
        work.require("the run is no copy", f'IF(AND({equalities}),{copied},"")')


def _range_of(readings: Sequence[Pair]) -> str:
    return Area(*readings[0].size.spot, *readings[-1].angle.spot).address()


def _column(work: Workings, label: str, phasors: Column) -> Column:
    return [work.phasor(f"{label}, point {n}", phasor) for n, phasor in enumerate(phasors, 1)]


def _largest(phasors: Sequence[Phasor]) -> str:
    return f"MAX({','.join(phasor.size for phasor in phasors)})"


def _is_strong(before: Column, effect: Column) -> str:
    """A condition: the trial moved some point's vector by enough of its length, and by more than the noise."""
    conditions = []
    for reading, change in zip(before, effect, strict=True):
        is_large = f"{change.size}>=({STRONG_CHANGE}-{_EPSILON})*{reading.size}"
        above_noise = f"{change.size}>{NOISE_SHARE}*{_largest(before)}"
        conditions.append(f"AND({is_large},{above_noise})")
    return f"OR({','.join(conditions)})"


def _large_weight_warning(work: Workings, name: str, multiples: Sequence[Phasor], tried: Sequence[str]) -> str:
    """The cell of a warning that a multiple is far above the largest that was `tried` on its plane."""
    over = ",".join(f"{multiple.size}>{FAR_BEYOND:g}*{most}" for multiple, most in zip(multiples, tried, strict=True))
    words = f'"The {name} is over {FAR_BEYOND:g} times the weight tried. Check that the rotor can carry it. "'
    return work.value(f"Large {name}: warning", f'IF(OR({over}),{words},"")')


def _cancel(work: Workings, effects: Sequence[Column], vibration: Column) -> tuple[list[Phasor], list[str]]:
    """The multiples of the effects that cancel the vibration, by Cramer's rule, and the cells of any warnings."""
    if len(effects) == 1:
        multiple = vibration[0].over(effects[0][0]).scaled("-1")
        return [work.phasor("Plane 1: multiple of its trial weight", multiple)], []

    def determinant(label: str, left: Column, right: Column) -> Phasor:
        return work.phasor(label, left[0].times(right[1]).minus(left[1].times(right[0])))

    first, second = effects
    denominator = determinant("Determinant", first, second)
    lengths = "*".join(f"SQRT({one.square}+{other.square})" for one, other in effects)
    # The sine of the angle between the two columns.
    independence = work.value("Share of a plane's effect that is its own", f"{denominator.size}/({lengths})")
    alike = (
        '"The two planes have the same effect, so the readings cannot tell them apart. '
        'Check the readings and Left on. Then move a sensor, or balance in one plane."'
    )
    work.require("the planes are independent", f'IF({independence}<{_INSEPARABLE},{alike},"")')
    near = '"The two planes have nearly the same effect, so small errors make large opposed weights. "'
    warning = work.value("Dependent planes: warning", f'IF({independence}<{DEPENDENT},{near},"")')
    numerators = [
        determinant("Plane 1: numerator", second, vibration),
        determinant("Plane 2: numerator", vibration, first),
    ]
    multiples = [
        work.phasor(f"Plane {n}: multiple of its trial weight", numerator.over(denominator))
        for n, numerator in enumerate(numerators, 1)
    ]
    return multiples, [warning]
