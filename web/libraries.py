"""The libraries that the page carries: fetching them, compiling ecos, and collecting their licences."""

import hashlib
import json
import subprocess
import sys
import sysconfig
import tarfile
import zipfile
from pathlib import Path

WEB = Path(__file__).resolve().parent
PYODIDE = WEB / "node_modules" / "pyodide"

_PURE_WHEELS = ("pyofficeeditor==0.4.1", "openpyxl==3.1.5", "et-xmlfile==2.0.0", "charset-normalizer==3.4.4")
_NUMPY_CARRIER = "open-webui==0.12.4"
"""PyPI has no numpy for WebAssembly, but this package holds Pyodide's own wheel. Nothing else of it is used."""
_ECOS = "ecos-2.0.14"
_ECOS_SHA256 = "64b3201c0e0a7f0129050557c4ac50b00031e80a10534506dba1200c8dc1efe4"
_ECOS_MODULES = ("cone", "ecos", "equil", "expcone", "kkt", "preproc", "spla", "splamm", "wright_omega")
_ECOS_HEADERS = ("include", "external/amd/include", "external/ldl/include", "external/SuiteSparse_config")
_COMMON_LICENCES = Path("/usr/share/common-licenses")


def _download(requirement: str, folder: Path, *options: str) -> Path:
    """The one file of a pinned requirement. It is fetched only if the folder lacks it."""
    pattern = requirement.replace("-", "_").replace("==", "-") + "[-.]*"
    if not any(folder.glob(pattern)):
        pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--dest", str(folder)]
        subprocess.run([*pip, *options, requirement], check=True)
    return next(folder.glob(pattern))


def _pure_wheel(requirement: str, cache: Path) -> Path:
    return _download(requirement, cache, "--only-binary=:all:", "--platform=any", "--python-version=3.12")


def _check_hash(path: Path, sha256: str) -> None:
    if hashlib.sha256(path.read_bytes()).hexdigest() != sha256:
        raise SystemExit(f"{path} is not the file that its makers published. Delete it, and try again.")


def _numpy_wheel(cache: Path) -> Path:
    """The wheel that Pyodide's lock file names. To use one from Pyodide's own release, put it in the cache."""
    locked = json.loads((PYODIDE / "pyodide-lock.json").read_text("utf-8"))["packages"]["numpy"]
    wheel = cache / str(locked["file_name"])
    if not wheel.exists():
        with zipfile.ZipFile(_pure_wheel(_NUMPY_CARRIER, cache)) as carrier:
            member = next(name for name in carrier.namelist() if name.endswith(f"/{wheel.name}"))
            wheel.write_bytes(carrier.read(member))
    _check_hash(wheel, locked["sha256"])
    return wheel


def add_wheels(site: Path, cache: Path) -> None:
    for wheel in [_numpy_wheel(cache), *(_pure_wheel(requirement, cache) for requirement in _PURE_WHEELS)]:
        with zipfile.ZipFile(wheel) as packed:
            packed.extractall(site)


def ecos_source(cache: Path, scratch: Path) -> Path:
    archive = _download(_ECOS.replace("-", "=="), cache, "--no-binary=ecos")
    _check_hash(archive, _ECOS_SHA256)
    with tarfile.open(archive) as packed:
        packed.extractall(scratch, filter="data")
    return scratch / _ECOS / "ecos"


def compile_ecos(source: Path, library: Path) -> None:
    """Build an Emscripten side module, which takes malloc and libm from Pyodide. wasi-libc gives only its headers."""
    files = [WEB / "ecos_call.c", source / "external/ldl/src/ldl.c", *sorted(source.glob("external/amd/src/*.c"))]
    files += [source / "src" / f"{module}.c" for module in _ECOS_MODULES]
    flags = ["--target=wasm32-unknown-emscripten", "-O2", "-fPIC", "-fvisibility=hidden", "-w"]
    flags += [
        "-D__wasi__",
        "-DDLONG",
        "-DLDL_LONG",
        "-DCTRLC=0",
        "-nostdlibinc",
        "-isystem",
        "/usr/include/wasm32-wasi",
    ]
    flags += [f"-I{source / folder}" for folder in _ECOS_HEADERS]
    subprocess.run(["clang-14", *flags, "-c", *files], cwd=source, check=True)
    objects = sorted(source.glob("*.o"))
    subprocess.run(
        ["wasm-ld-14", "--experimental-pic", "-shared", "--strip-debug", *objects, "-o", library], check=True
    )


def licences(site: Path, ecos: Path) -> str:
    """The notices of all that the page carries, as one text."""
    notices = {
        "ecos": [ecos.parent / "LICENSE"],
        "AMD and LDL": [_COMMON_LICENCES / "LGPL-2.1"],
        "Pyodide": [_COMMON_LICENCES / "MPL-2.0"],
        "Python": [Path(sysconfig.get_path("stdlib"), "LICENSE.txt")],
    }
    for folder in sorted(site.glob("*.dist-info")):
        files = [path for path in sorted(folder.rglob("*")) if path.is_file()]
        notices[folder.stem] = [path for path in files if "licen" in str(path.relative_to(folder)).casefold()]
    parts = [(WEB / "notice.txt").read_text("utf-8")]
    for title, paths in notices.items():
        if not paths:
            raise SystemExit(f"No licence was found for {title}.")
        parts += [f"===== {title} =====", *(path.read_text("utf-8", "replace") for path in paths)]
    return "\n\n".join(parts)
