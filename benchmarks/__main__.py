"""Run the benchmarks and print a table: python -m benchmarks [NAME ...]

The peers are installed on first use into .venv-peers, apart from the product's own dependencies.
"""

import argparse
import compileall
import importlib
import os
import subprocess
import venv
from pathlib import Path

_NAMES = sorted(path.stem for path in Path(__file__).parent.glob("[!_]*.py") if "\ndef run(" in path.read_text("utf-8"))
_BESIDE_PEERS = {"balancing", "recordings", "rotor_ross"}
_PEERS = (["cvxpy", "cvxopt", "pandas", "ross-rotordynamics", "plotly<6"], ["--no-deps", "hsbalance"], ["pyPRB"])


def _install_peers(folder: Path) -> Path:
    python, done = folder / ("Scripts" if os.name == "nt" else "bin") / "python", folder / "installed"
    if not done.exists():
        venv.create(folder, with_pip=True)
        for packages in _PEERS:
            subprocess.run([python, "-m", "pip", "install", "--quiet", *packages], check=True)
        done.touch()
    return python


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(_NAMES)}")
    parser.add_argument("--peers", type=Path, metavar="PYTHON", help="a Python that already has the peers")
    options = parser.parse_args()
    # For both sides alike, and before numpy loads: threads only add noise on matrices this small.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    root = Path(__file__).resolve().parents[1]
    names = options.names or _NAMES
    peers = options.peers
    if peers is None and _BESIDE_PEERS.intersection(names):
        peers = _install_peers(root / ".venv-peers")
    compileall.compile_dir(root / "rotorbal", quiet=1)  # as installing does, and did for the peers
    print("| Work | Measured | Target | Met |\n|---|---|---|---|")
    met = True
    for name in names:
        for row in importlib.import_module(f"benchmarks.{name}").run(peers):
            print(f"| {row.work} | {row.measured} | {row.target} | {'yes' if row.met else 'no'} |", flush=True)
            met &= row.met
    return 0 if met else 1


raise SystemExit(main())
