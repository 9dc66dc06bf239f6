"""Putting bytes on disk so that a failure at any moment leaves what was there whole."""

import errno
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from rotorbal.errors import FileError

_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.5) if sys.platform == "win32" else ()
"""Seconds. Windows will not move a file while a virus scanner or an indexer is looking at it."""


def replace_file(path: Path, data: bytes, keep: bool = False) -> Path | None:
    """Create the file or replace it in one step. With `keep`, the old file gets another name, which is returned."""
    with _as_file_error(path):
        target = Path(os.path.realpath(path))
        if target.exists():
            _check_writable(target)
        with _draft(target, data) as draft:
            if target.exists():
                _copy_rights(target, draft)
            if keep and target.exists():
                return _replace_keeping_old(draft, target)
            _move_with_retries(os.replace, draft, target)
            return None


def _move_with_retries(move: Callable[[Path, Path], None], source: Path, target: Path) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            return move(source, target)
        time.sleep(pause)
    move(source, target)


def _backup_paths(target: Path) -> Iterator[Path]:
    stem = target.stem[:150]
    yield target.with_stem(f"{stem} (replaced)")
    for number in count(2):
        yield target.with_stem(f"{stem} (replaced {number})")


def _replace_keeping_old(draft: Path, target: Path) -> Path:
    """Put the draft in the target's place, and return the old file's new name."""
    kept = next(path for path in _backup_paths(target) if not os.path.lexists(path))
    _move_with_retries(os.rename, target, kept)
    try:
        _move_with_retries(os.replace, draft, target)
    except BaseException:
        _move_with_retries(os.rename, kept, target)
        raise
    return kept


def _copy_rights(source: Path, draft: Path) -> None:
    # One by one, since a user may set the group or the access list, but only an administrator can give a file away.
    if sys.platform == "win32":
        import win32security as security

        for part in ("GROUP", "DACL", "OWNER"):
            which = getattr(security, f"{part}_SECURITY_INFORMATION")
            with suppress(security.error):
                security.SetFileSecurity(str(draft), which, security.GetFileSecurity(str(source), which))
    else:
        status = source.stat()
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(draft, owner, group)
    shutil.copymode(source, draft)


def create_file(path: Path, data: bytes) -> None:
    """Create the file. Raises FileExistsError, and changes nothing, if the name is taken."""
    with _as_file_error(path), _draft(path, data) as draft:
        # Claiming the name first works on every file system, which a hard link does not.
        path.touch(exist_ok=False)
        try:
            _move_with_retries(os.replace, draft, path)
        except BaseException:
            path.unlink()
            raise


def _check_writable(path: Path) -> None:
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
    """A temporary file beside `path`, with the data flushed to disk. It is deleted unless it has been moved."""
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
def _as_file_error(path: Path) -> Iterator[None]:
    """Turn an OSError into a FileError that gives the cause and the way out."""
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
