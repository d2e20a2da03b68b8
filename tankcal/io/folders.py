"""Writes a set of files aside and then puts it in place, so that a failure or a kill leaves the earlier set whole."""

import ctypes
import errno
import os
import platform
import shutil
import sys
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout

from tankcal.model.errors import InputError, refusal

_ASIDE = ".tankcal-aside-"
_NEW, _EARLIER, _LOCK, _HOLDER = "new", "earlier", "lock", "holder"
_ABANDONED_S = 24 * 3600  # where no lock can tell whether a run is alive


@contextmanager
def replacing(folder: Path, ours: Collection[str], last: str) -> Iterator[Path]:
    """Yields an empty folder to write in; on success its files replace those named `ours` in `folder`.

    A folder that holds nothing else is exchanged whole, in one step, on Linux and macOS. Otherwise the files are
    moved one by one with `last` at the end, and put back if one of them is locked. Either way they have the group
    and the permissions that they would have had if written in place.
    """
    try:
        folder = folder.resolve()
        folder.parent.mkdir(parents=True, exist_ok=True)
        sweep(folder.parent)
        sweep(folder)
        with ExitStack() as stack:
            whole = _can_exchange(folder, ours)
            fresh = stack.enter_context(_aside(folder.parent if whole else folder))
            if whole and folder.exists() and not _made_alike(fresh, folder):
                whole, fresh = False, stack.enter_context(_aside(folder))
            yield fresh
            for file in fresh.iterdir():
                _flush(file)
            if not folder.exists():
                fresh.rename(folder)
            elif not (whole and _can_exchange(folder, ours) and _exchange(fresh, folder)):
                _move_each(fresh, folder, ours, last, fresh.with_name(_EARLIER))
    except OSError as error:
        raise _unwritable(folder, error) from None


def write_whole(path: Path, content: bytes) -> None:
    with replacing_file(path) as aside:
        aside.write_bytes(content)


@contextmanager
def replacing_file(path: Path) -> Iterator[Path]:
    """Yields a path to write one file at, which takes its name only when all of it is on the disk."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        sweep(path.parent)
        with _aside(path.parent) as fresh:
            yield (file := fresh / _NEW)
            _flush(file)
            file.replace(path)
    except OSError as error:
        raise _unwritable(path, error) from None


def sweep(home: Path) -> None:
    """Removes what killed runs left in a folder, and nothing of a run that is still writing."""
    with suppress(OSError):
        for left in home.glob(f"{_ASIDE}*"):
            with suppress(OSError):
                if _is_abandoned(left):
                    shutil.rmtree(left) if left.is_dir() else left.unlink()


@contextmanager
def _aside(home: Path) -> Iterator[Path]:
    """An empty folder that inherits from `home` as any other would; one from `tempfile` would be private.

    Beside it lies a lock, which the system releases if the run is killed, and then the name of the computer.
    """
    aside = home / f"{_ASIDE}{os.urandom(6).hex()}"
    aside.mkdir()
    try:
        with ExitStack() as stack:
            with suppress(OSError, NotImplementedError):  # some network folders have no locks
                stack.enter_context(_lock(aside))
                (aside / _HOLDER).write_bytes(_computer())
            (aside / _NEW).mkdir()
            yield aside / _NEW
    finally:
        shutil.rmtree(aside, ignore_errors=True)


def _lock(aside: Path) -> FileLock:
    return FileLock(aside / _LOCK, timeout=0, mode=0o664)  # a colleague's run may have to try it


def _computer() -> bytes:
    return os.fsencode(platform.node())


def _is_abandoned(aside: Path) -> bool:
    """A lock that another computer holds may not be seen from here, so only its age tells."""
    try:
        if (aside / _HOLDER).read_bytes() == _computer():
            with _lock(aside):
                return True
    except Timeout:
        return False
    except (OSError, NotImplementedError):
        pass
    return aside.stat().st_mtime < time.time() - _ABANDONED_S


def _flush(file: Path) -> None:
    with file.open("r+b") as written:
        os.fsync(written.fileno())


def _made_alike(fresh: Path, folder: Path) -> bool:
    """Gives a folder the group, mode and access lists of the one that it is to replace; False if that is denied."""
    if sys.platform == "win32":
        return False
    model = folder.stat()
    with suppress(OSError):
        os.chown(fresh, -1, model.st_gid)
        if sys.platform == "linux":
            for inherited in (name for name in os.listxattr(fresh) if name.startswith("system.posix_acl")):
                os.removexattr(fresh, inherited)
        shutil.copystat(folder, fresh)
    made = fresh.stat()
    return (made.st_gid, made.st_mode) == (model.st_gid, model.st_mode)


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


def _unwritable(folder: Path, error: OSError) -> InputError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return refusal("tables.disk-full", folder)
    target = Path(error.filename2 or error.filename or folder)
    return refusal("tables.unwritable", folder if _ASIDE in str(target) else target, reason=error.strerror or error)
