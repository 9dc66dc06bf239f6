"""Pack /build/site and /build/stdlib as bytecode alone. A page has no cache, and would compile them at every start."""

import py_compile
import zipfile
from pathlib import Path

_NOT_NEEDED = (".pyi", ".h", ".c", ".a", ".pxd", ".pyx", ".f90", ".f")
_COMPILED = "/tmp/compiled.pyc"

for folder in (Path("/build/site"), Path("/build/stdlib")):
    # Not deflated, since the whole archive is compressed afterwards.
    with zipfile.ZipFile(folder.with_suffix(".zip"), "w") as archive:
        for file in sorted(folder.rglob("*")):
            name = file.relative_to(folder)
            if file.is_dir() or file.suffix in _NOT_NEEDED or "tests" in name.parts:
                continue
            if file.suffix == ".py":
                unchecked = py_compile.PycInvalidationMode.UNCHECKED_HASH
                py_compile.compile(str(file), _COMPILED, str(name), doraise=True, invalidation_mode=unchecked)
                archive.writestr(zipfile.ZipInfo(f"{name}c"), Path(_COMPILED).read_bytes())
            else:
                archive.writestr(zipfile.ZipInfo(str(name)), file.read_bytes())
