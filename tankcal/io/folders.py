"""Writes a set of files aside and then puts it in place, so that a failure or a kill leaves the earlier set whole."""

import ctypes
import errno
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from tankcal.model.errors import InputError, refusal

_ASIDE = ".tankcal-aside-"
_EARLIER = "earlier"
_ABANDONED_S = 24 * 3600


@contextmanager
def replacing(folder: Path, ours: Collection[str], last: str) -> Iterator[Path]:
    """Yields an empty folder to write in; on success its files replace those named `ours` in `folder`.

    A folder that holds nothing else is exchanged whole, in one step, on Linux and macOS. Otherwise the files are
    moved one by one with `last` at the end, and put back if one of them is locked.
    """
    try:
        folder = folder.resolve()
        folder.parent.mkdir(parents=True, exist_ok=True)
        home = folder.parent if _can_exchange(folder, ours) else folder
        sweep(home, time.time() - _ABANDONED_S)
        aside = Path(tempfile.mkdtemp(prefix=_ASIDE, dir=home))
    except OSError as error:
        raise _unwritable(folder, error) from None
    try:
        fresh = aside / "new"
        fresh.mkdir()
        yield fresh
        for file in fresh.iterdir():
            with file.open("r+b") as written:
                os.fsync(written.fileno())
        if not folder.exists():
            fresh.rename(folder)
        elif not (home != folder and _can_exchange(folder, ours) and _exchange(fresh, folder)):
            _move_each(fresh, folder, ours, last, aside / _EARLIER)
    except OSError as error:
        raise _unwritable(folder, error) from None
    finally:
        shutil.rmtree(aside, ignore_errors=True)


def write_whole(path: Path, content: bytes) -> None:
    with replacing_file(path) as aside:
        aside.write_bytes(content)


@contextmanager
def replacing_file(path: Path) -> Iterator[Path]:
    """Yields a path to write one file at, which takes its name only when all of it is on the disk."""
    aside = path.with_name(f"{_ASIDE}{os.urandom(6).hex()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield aside
        with aside.open("r+b") as file:
            os.fsync(file.fileno())
        aside.replace(path)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            aside.unlink()


def _can_exchange(folder: Path, ours: Collection[str]) -> bool:
    if not folder.exists():
        return True
    if not folder.is_dir():
        raise refusal("tables.not-a-folder", folder)
    alone = all(entry.name in ours for entry in folder.iterdir())
    return (
        alone and folder != Path.cwd().resolve() and not os.path.ismount(folder) and os.access(folder.parent, os.W_OK)
    )


def _exchange(fresh: Path, folder: Path) -> bool:
    """Swaps two folders atomically, where the system can."""
    if sys.platform == "win32":
        return False
    with suppress(OSError):
        shutil.copymode(folder, fresh)
    library, paths = ctypes.CDLL(None), (os.fsencode(fresh), os.fsencode(folder))
    swap, here = 2, -100  # RENAME_EXCHANGE and RENAME_SWAP; AT_FDCWD
    if hasattr(library, "renameat2"):
        return bool(library.renameat2(here, paths[0], here, paths[1], swap) == 0)
    return hasattr(library, "renamex_np") and library.renamex_np(*paths, swap) == 0


def _move_each(fresh: Path, folder: Path, ours: Collection[str], last: str, earlier: Path) -> None:
    names = sorted({file.name for file in fresh.iterdir()} | set(ours), key=lambda name: (name == last, name))
    present = [name for name in names if (folder / name).exists()]
    earlier.mkdir()
    for name in present:
        with (folder / name).open("r+b"):  # a file that Excel holds fails here, before anything has changed
            pass
        shutil.copy2(folder / name, earlier / name)
    undo: list[Callable[[], object]] = []
    try:
        for name in names:
            target = folder / name
            if (fresh / name).exists():
                (fresh / name).replace(target)
            else:
                target.unlink(missing_ok=True)
            undo.append(partial((earlier / name).replace, target) if name in present else partial(target.unlink, True))
    except BaseException:
        for step in undo:
            step()
        raise


def sweep(home: Path, before: float) -> None:
    """Removes what runs that were killed left behind, if it is older than that time."""
    for left in home.glob(f"{_ASIDE}*"):
        with suppress(OSError):
            if left.stat().st_mtime < before:
                shutil.rmtree(left) if left.is_dir() else left.unlink()


def _unwritable(folder: Path, error: OSError) -> InputError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return refusal("tables.disk-full", folder)
    target = Path(error.filename2 or error.filename or folder)
    return refusal("tables.unwritable", folder if _ASIDE in str(target) else target, reason=error.strerror or error)
