"""Writing a file so that a failure never leaves it half written."""

from __future__ import annotations

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from norta_fit.errors import InputError
from norta_fit.files.storage.signals import unwinding_on_signals


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which replaces `path` if the block succeeds.

    The temporary file exists, is empty and has the extension of `path`. A symbolic link is
    followed. A device or pipe, such as /dev/stdout, cannot be replaced and is yielded itself.
    """
    given = Path(path).expanduser()
    if os.path.isdir(given):
        raise InputError(f"Cannot write {str(path)!r}: it is a folder. Give the name of a file.")
    if _is_stream(given):
        yield given
        return
    target = Path(os.path.realpath(given))
    with unwinding_on_signals():
        temporary = _create_beside(target, given)
        try:
            yield temporary
            _replace(target, temporary, path)
        finally:
            temporary.unlink(missing_ok=True)


def _replace(target: Path, temporary: Path, given: str | os.PathLike[str]) -> None:
    if target.exists():
        temporary.chmod(stat.S_IMODE(target.stat().st_mode))
    try:
        os.replace(temporary, target)
    except OSError as error:
        raise InputError(
            f"Cannot replace {str(given)!r}: {error.strerror}. "
            "Close the program that has it open, or write to another file."
        ) from error


def _is_stream(path: Path) -> bool:
    # /dev/stdout leads to a regular file when the shell redirects it, and the shell holds
    # that file open.
    absolute = os.path.abspath(path)
    if absolute in ("/dev/stdout", "/dev/stderr") or absolute.startswith(("/dev/fd/", "/proc/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path)


def _create_beside(target: Path, given: Path) -> Path:
    """An empty file, with the permissions that the umask gives and a private target's limits."""
    problem = f"Cannot write {str(given)!r}"
    if not os.path.isdir(target.parent):
        folder = target.parent if os.path.islink(given) else given.parent
        raise InputError(f"{problem}: the folder {str(folder)!r} does not exist. Create it first.")
    temporary = target.with_name(f".{target.stem[:40]}-{secrets.token_hex(4)}{given.suffix[:20]}")
    try:
        exists = target.exists()
        if exists and not os.access(target, os.W_OK):
            raise InputError(f"{problem}: the file is read-only. Write to another file.")
        temporary.touch(stat.S_IMODE(target.stat().st_mode) | 0o600 if exists else 0o666, False)
    except OSError as error:
        raise InputError(f"{problem}: {error.strerror}. Choose another place.") from error
    return temporary
