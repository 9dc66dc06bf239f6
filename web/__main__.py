"""Build rotorbal.html: python -m web

It runs on Debian 12, with Node.js 20.11 or later and the packages clang-14, lld-14 and wasi-libc.
"""

import argparse
import base64
import gzip
import html
import json
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from web.libraries import PYODIDE, WEB, add_wheels, compile_ecos, ecos_source, licences

ROOT = WEB.parent
_NOT_FOR_A_BROWSER = shutil.ignore_patterns("__pycache__", "cli", "excel", "live")


def add_rotorbal(site: Path) -> None:
    package = site / "rotorbal"
    shutil.copytree(ROOT / "rotorbal", package, ignore=_NOT_FOR_A_BROWSER)
    shutil.copytree(ROOT / "templates/examples", package / "_shipped/templates/examples")


def worker_script() -> bytes:
    """Pyodide and our worker, as one classic script: from a disk, a browser starts no other kind of worker."""
    runtime = (PYODIDE / "pyodide.asm.mjs").read_text("utf-8")
    runtime = runtime.replace("import.meta.url", '"file:///"')
    runtime = re.sub(r"export default \w+;\s*$", "", runtime)
    # Pyodide refuses to run where it finds importScripts, which it takes for the sign of a classic worker.
    opening = '"use strict"; self.importScripts = undefined;'
    loader = (PYODIDE / "pyodide.js").read_text("utf-8")
    return "\n;".join([opening, runtime, loader, (WEB / "worker.js").read_text("utf-8")]).encode()


def embedded(name: str, data: bytes) -> str:
    text = base64.b64encode(gzip.compress(data, mtime=0)).decode()
    return f'<script type="application/gzip" data-file="{name}">{text}</script>'


def build(cache: Path, scratch: Path) -> str:
    install = ["npm", "install", "--silent", "--ignore-scripts", "--no-audit", "--no-fund", "--no-package-lock"]
    subprocess.run(install, cwd=WEB, check=True)
    site = scratch / "site"
    add_wheels(site, cache)
    add_rotorbal(site)
    ecos = ecos_source(cache, scratch)
    compile_ecos(ecos, site / "libecos.so")
    notices = licences(site, ecos)
    shutil.unpack_archive(PYODIDE / "python_stdlib.zip", scratch / "stdlib")
    subprocess.run(["node", WEB / "compile.js", scratch], check=True)
    lock = json.loads((PYODIDE / "pyodide-lock.json").read_text("utf-8")) | {"packages": {}}
    files = {
        "worker.js": worker_script(),
        "pyodide.asm.wasm": (PYODIDE / "pyodide.asm.wasm").read_bytes(),
        "pyodide-lock.json": json.dumps(lock).encode(),
        "python_stdlib.zip": (scratch / "stdlib.zip").read_bytes(),
        "site.zip": (scratch / "site.zip").read_bytes(),
    }
    pieces = {
        "style": f"<style>{(WEB / 'page.css').read_text('utf-8')}</style>",
        "licences": html.escape(notices),
        "files": "\n".join(embedded(name, data) for name, data in files.items()),
        "script": f'<script type="module">{(WEB / "page.js").read_text("utf-8")}</script>',
    }
    return re.sub(r"<!-- (\w+) -->", lambda mark: pieces[mark[1]], (WEB / "page.html").read_text("utf-8"))


def main() -> None:
    parser = argparse.ArgumentParser("python -m web", description=__doc__)
    parser.add_argument("-o", dest="output", type=Path, default=ROOT / "dist", metavar="FOLDER")
    parser.add_argument("--cache", type=Path, default=ROOT / "build" / "web", metavar="FOLDER", help="for downloads")
    options = parser.parse_args()
    for tool in ("node", "npm", "clang-14", "wasm-ld-14"):
        if not shutil.which(tool):
            raise SystemExit(f"There is no {tool}. Install Node.js, and the packages clang-14, lld-14 and wasi-libc.")
    for folder in (options.output, options.cache):
        folder.mkdir(parents=True, exist_ok=True)
    page = options.output / "rotorbal.html"
    with tempfile.TemporaryDirectory() as scratch:
        page.write_text(build(options.cache, Path(scratch)), "utf-8")
    print(f"Wrote {page}, {page.stat().st_size / 1e6:.1f} MB.")


if __name__ == "__main__":
    main()
