"""Times ROSS on rotors. Run by the peers' Python, with JSON in on standard input and out on the last line."""

import json
import sys
import time

import numpy as np
import ross
from scipy.optimize import brentq

# ROSS's x and y are our y and z.
NAMES = {"kxx": "kyy", "kxy": "kyz", "kyx": "kzy", "kyy": "kzz", "cxx": "dyy", "cxy": "dyz", "cyx": "dzy", "cyy": "dzz"}


def material(given, density, modulus):
    return ross.Material("Any", rho=density, E=modulus, Poisson=given["poissons_ratio"])


def shaft(given):
    for n, part in enumerate(given["shaft"]):
        own = part["density"] or given["density"], part["youngs_modulus"] or given["youngs_modulus"]
        layers = [(part["inner_diameter"], part["outer_diameter"], own)]
        if part["sleeve_diameter"]:
            layers += [
                (part["outer_diameter"], part["sleeve_diameter"], (part["sleeve_density"], part["sleeve_modulus"]))
            ]
        for inner, outer, stuff in layers:
            stuff = material(given, *stuff)
            yield ross.ShaftElement(part["length"], inner, outer, material=stuff, n=n, shear_effects=given["shear"])


def disc(given, part):
    if inertia := part["inertia"]:
        return ross.DiskElement(part["node"] - 1, inertia["mass"], inertia["diametral"], inertia["polar"])
    steel = material(given, given["density"], given["youngs_modulus"])
    return ross.DiskElement.from_geometry(part["node"] - 1, steel, part["thickness"], part["bore"], part["diameter"])


def film(rows, link):
    values = {theirs: [row[ours] for row in rows] for theirs, ours in NAMES.items()}
    if len(rows) == 1:
        return ross.BearingElement(rows[0]["node"] - 1, n_link=link, **{name: v[0] for name, v in values.items()})
    # ROSS lays a spline through a table, so it gets our straight lines at many speeds.
    known = np.array([row["speed_rpm"] for row in rows]) * np.pi / 30
    speeds = np.linspace(0, known[-1], 401)
    values = {name: np.interp(speeds, known, column) for name, column in values.items()}
    return ross.BearingElement(rows[0]["node"] - 1, n_link=link, frequency=speeds, **values)


def build(given):
    bearings, masses = [], []
    for node in sorted({row["node"] for row in given["bearings"]}):
        first, *_ = rows = [row for row in given["bearings"] if row["node"] == node]
        link = len(given["shaft"]) + 1 + len(masses) if first["pedestal_stiffness"] else None
        bearings.append(film(rows, link))
        if link:
            bearings.append(ross.BearingElement(link, kxx=first["pedestal_stiffness"], cxx=first["pedestal_damping"]))
            masses.append(ross.PointMass(link, m=first["pedestal_mass"]))
    return ross.Rotor([*shaft(given)], [disc(given, part) for part in given["discs"]], bearings, masses)


def timed(work, given, repeats):
    """The least time, and the answer. ROSS remembers answers, so each run gets a new rotor, off the clock."""
    times = []
    for _ in range(repeats):
        rotor = build(given)
        start = time.process_time()
        answer = work(rotor)
        times.append(time.process_time() - start)
    return min(times), answer


def answers(task):
    given, speeds = task["rotor"], np.array(task["speeds"])
    (unbalance,), first = given["unbalances"], 6 * (given["response_node"] - 1)

    def modes(rotor):
        modal = rotor.run_modal(task["spin"], num_modes=task["roots"])
        return [[root.real, root.imag] for root in modal.evalues]

    def response(rotor):
        forced = rotor.run_unbalance_response(unbalance["node"] - 1, unbalance["amount"], 0.0, speeds)
        return list(np.linalg.norm(forced.forced_resp[first : first + 2], axis=0))

    def limit(rotor):
        def growth(speed):
            # Axial and torsional modes have no damping, and are left out.
            ratios = rotor.run_modal(speed, num_modes=task["roots"]).damping_ratio
            return -ratios[np.abs(ratios) > 1e-8].min()

        steps = task["scan"]
        index = next(index for index, speed in enumerate(steps) if growth(speed) > 0)
        return brentq(growth, steps[index - 1], steps[index], rtol=1e-6)

    found = {"modes": timed(modes, given, 4), "response": timed(response, given, 3)}
    return found | ({"limit": timed(limit, given, 1)} if task["scan"] else {})


if __name__ == "__main__":
    print("\n" + json.dumps([answers(task) for task in json.load(sys.stdin)]))
