"""Putting bytes on disk so that a failure at any moment leaves what was there whole."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rotorbal.errors import FileError


def replace_file(path: Path, data: bytes) -> None:
    """Create the file or replace it in one step."""
    with _explained(path):
        target = Path(os.path.realpath(path))
        if target.exists():
            _check_free(target)
        with _draft(target, data) as draft:
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)


def create_file(path: Path, data: bytes) -> None:
    """Create the file. Raises FileExistsError, and changes nothing, if the name is taken."""
    with _explained(path), _draft(path, data) as draft:
        # Claiming the name first works on every file system, which a hard link does not.
        path.touch(exist_ok=False)
        try:
            os.replace(draft, path)
        except BaseException:
            path.unlink()
            raise


def _check_free(path: Path) -> None:
    # Only Windows stops us itself. Elsewhere the program that has the file open would later save over our results.
    for lock in (f"~${path.name}", f".~lock.{path.name}#"):
        if os.path.exists(path.with_name(lock)):
            raise FileError(
                f"{path.name} is open in Excel or LibreOffice, so it is unchanged. Close it and try again, or write "
                f"to another file. If it is not open, delete the leftover lock file {lock} beside it."
            )
    if not os.access(path, os.W_OK):
        raise FileError(f"{path.name} is read-only, so it is unchanged. Allow writing to it, or write to another file.")


@contextmanager
def _draft(path: Path, data: bytes) -> Iterator[Path]:
    draft = path.with_name(f".rotorbal-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except FileExistsError:
        raise
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC)):
            cause = "the disk is full. Free some space, or write to another disk"
        elif isinstance(error, PermissionError):
            cause = "it is open in another program, or its folder is read-only. Close it, or write to another file"
        elif isinstance(error, FileNotFoundError):
            cause = f"there is no folder {path.parent}. Create it first"
        else:
            cause = f"{error.strerror or error}. Write to another file"
        raise FileError(f"Cannot write {path.name}: {cause}. Nothing was changed.") from error
