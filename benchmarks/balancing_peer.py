"""Run by the peers' Python: hsbalance's min-max on the arrays in a file, timed unless asked to solve only once."""

import json
import sys
import time

import hsbalance
import numpy as np


def solve(influence, vibration):
    alpha = hsbalance.Alpha()
    alpha.add(direct_matrix=influence)
    model = hsbalance.Min_max(A=vibration[:, None], alpha=alpha)
    return float(np.abs(vibration + influence @ model.solve().ravel()).max())


if __name__ == "__main__":
    arrays, times = np.load(sys.argv[1]), []
    for _ in range(int(sys.argv[2])):
        start = time.perf_counter()
        objective = solve(arrays["influence"], arrays["vibration"])
        times.append(time.perf_counter() - start)
    print(json.dumps({"objective": objective, "seconds": float(np.median(times))}))
