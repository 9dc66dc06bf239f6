"""Times ROSS on a rotor. Run by the peers' Python, with JSON in on standard input and out on the last line."""

import json
import sys
import time

import numpy as np
import ross


def build(given):
    # The shear modulus plays no part, with shear deformation off.
    steel = ross.Material("Steel", rho=given["density"], E=given["youngs_modulus"], Poisson=0.3)
    shaft = [
        ross.ShaftElement(
            part["length"], part["inner_diameter"], part["outer_diameter"], material=steel, shear_effects=False
        )
        for part in given["shaft"]
    ]
    discs = [
        ross.DiskElement.from_geometry(part["node"] - 1, steel, part["thickness"], part["bore"], part["diameter"])
        for part in given["discs"]
    ]
    bearings = [
        ross.BearingElement(part["node"] - 1, kxx=part["kyy"], kyy=part["kzz"], cxx=part["dyy"], cyy=part["dzz"])
        for part in given["bearings"]
    ]
    return ross.Rotor(shaft, discs, bearings)


def timed(work, given):
    """The best time and the answer. ROSS remembers answers, so each run gets a new rotor, built off the clock."""
    times = []
    for _ in range(6):
        rotor = build(given)
        start = time.perf_counter()
        answer = work(rotor)
        times.append(time.perf_counter() - start)
    return min(times), answer


def main():
    task = json.load(sys.stdin)
    given, speeds = task["rotor"], np.array(task["speeds"])
    (unbalance,) = given["unbalances"]
    modes_time, modal = timed(lambda rotor: rotor.run_modal(task["spin"], num_modes=task["roots"]), given)
    response_time, forced = timed(
        lambda rotor: rotor.run_unbalance_response(unbalance["node"] - 1, unbalance["amount"], 0.0, speeds), given
    )
    first = 6 * (given["response_node"] - 1)
    answers = {
        "modes_time": modes_time,
        "frequencies_hz": list(modal.wd / (2 * np.pi)),
        "response_time": response_time,
        "response": list(np.linalg.norm(forced.forced_resp[first : first + 2], axis=0)),
    }
    print("\n" + json.dumps(answers))


if __name__ == "__main__":
    main()
