"""Seeded damage to a sound file. Its reader must end in a result or an `InputError`, within a cap on time and memory.

The caps hold on Linux. They are on processor time, so a busy machine does not trip them.
"""

import random
import re
import signal
import sys
import traceback
import warnings
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from tankcal.model.errors import InputError

SECONDS = 20  # for one file; compiling a kernel is among them
MEGABYTES = 1_000  # beyond what reading the sound file took

_INSERTS = [bytes([each]) for each in b'\x00"\n\r,; -\xb2[<&\t#\\'] + [b"\xff\xfe", b"1e999", b"nan", b"9" * 30]
_NUMBERS = [b"0", b"-1", b"1e308", b"1e-320", b"nan", b"inf", b"4294967295", b"99999999999", b"9" * 5000, b""]


class Outcome(NamedTuple):
    read: int
    refused: int
    faults: list  # a line for each seed that ended any other way


def damaged(data, seed):
    draw, data = random.Random(seed), bytearray(data)
    for _ in range(draw.choice([1, 1, 2, 8])):
        at = draw.randrange(min(len(data), draw.choice([400, len(data)])) + 1)
        match draw.randrange(9):
            case 0 | 1:
                data[at : at + 1] = draw.randbytes(1)
            case 2:
                data[at : at + 4] = draw.choice([b"\xff", b"\x00", b"\x7f"]) * 4
            case 3:
                data[at:at] = draw.choice(_INSERTS)
            case 4:
                del data[at : at + draw.choice([1, 10, 100, len(data)])]
            case 5:
                data[at:at] = data[at : at + draw.choice([1, 10, 100])] * draw.choice([1, 3, 300])
            case 6 | 7 if number := re.compile(rb"-?\d[\d.]*").search(data, at):
                data[number.start() : number.end()] = draw.choice(_NUMBERS)
            case _ if at < len(data):
                data[at] ^= 1 << draw.randrange(8)
    return bytes(data)


def fuzz(reader, path, seeds, damage=damaged):
    """Gives `reader` the sound file at `path`, and then that file as `damage(data, seed)` leaves it for each seed.

    A refusal must name the file, a cause and a remedy. A warning of Python's is a fault, since users would see it.
    """
    reader(path)
    sound, read, refused, faults = path.read_bytes(), 0, 0, []
    for seed in seeds:
        path.write_bytes(damage(sound, seed))
        try:
            with _capped(), warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                reader(path)
            read += 1
        except InputError as refusal:
            refused += 1
            if not (refusal.file == path and refusal.cause and refusal.remedy):
                faults.append(f"{path.name}, seed {seed}: an incomplete refusal: {refusal}")
        except (Exception, _OutOfTime) as error:
            frames = traceback.extract_tb(error.__traceback__)
            last = ([each for each in frames if "tankcal" in Path(each.filename).parts] or frames)[-1]
            faults.append(f"{path.name}, seed {seed}: {error!r:.100} at {Path(last.filename).name}:{last.lineno}")
    path.write_bytes(sound)
    return Outcome(read, refused, faults)


class _OutOfTime(BaseException):
    """No reader can catch it by mistake."""


def _stop(*_):
    raise _OutOfTime


@contextmanager
def _capped():
    if sys.platform != "linux":
        yield
        return
    import resource

    used_kb = int(re.search(rb"VmData:\s*(\d+)", Path("/proc/self/status").read_bytes())[1])
    limits, handler = resource.getrlimit(resource.RLIMIT_DATA), signal.signal(signal.SIGVTALRM, _stop)
    resource.setrlimit(resource.RLIMIT_DATA, (1024 * used_kb + MEGABYTES * 10**6, limits[1]))
    signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        resource.setrlimit(resource.RLIMIT_DATA, limits)
        signal.signal(signal.SIGVTALRM, handler)
