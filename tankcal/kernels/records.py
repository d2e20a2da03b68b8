"""Loops over the records of a binary file of points."""

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from tankcal.kernels.compiling import kernel

Floats = NDArray[np.float64]
Words = NDArray[np.uint32]

_PAGES_AT_ONCE = 8  # each step of a checksum waits for the last, so several are worked side by side


@kernel
def scaled(whole: NDArray[np.int32], scales: Floats, offsets: Floats) -> Floats:
    """(3, n): coordinates from their stored integers (n, 3), in one sweep over the records."""
    values = np.empty((3, whole.shape[0]))
    x, y, z = values[0], values[1], values[2]
    x_scale, y_scale, z_scale, x0, y0, z0 = scales[0], scales[1], scales[2], offsets[0], offsets[1], offsets[2]
    for i in range(x.size):
        x[i], y[i], z[i] = whole[i, 0] * x_scale + x0, whole[i, 1] * y_scale + y0, whole[i, 2] * z_scale + z0
    return values


@kernel
def unpack(words: NDArray[np.uint64], bits: int, least: int, scale: float, offset: float, values: Floats) -> None:
    """Fills `values` from integers of 1 to 64 bits, packed from the lowest bit up.

    `words` overlap: one begins at each byte of the data, and at each of eight more.
    """
    at, mask = uint64(0), ~uint64(0) >> uint64(64 - bits)
    for i in range(values.size):
        byte, shift = at >> uint64(3), at & uint64(7)
        raw = words[byte] >> shift
        if bits > 57:
            raw |= words[byte + uint64(8)] << (uint64(63) - shift) << uint64(1)
        values[i] = (np.int64(raw & mask) + least) * scale + offset
        at += uint64(bits)


@kernel
def pose_in_place(x: Floats, y: Floats, z: Floats, turn: Floats, shift: Floats) -> None:
    xx, xy, xz, x0 = turn[0, 0], turn[0, 1], turn[0, 2], shift[0]
    yx, yy, yz, y0 = turn[1, 0], turn[1, 1], turn[1, 2], shift[1]
    zx, zy, zz, z0 = turn[2, 0], turn[2, 1], turn[2, 2], shift[2]
    for i in range(x.size):
        a, b, c = x[i], y[i], z[i]
        x[i], y[i], z[i] = xx * a + xy * b + xz * c + x0, yx * a + yy * b + yz * c + y0, zx * a + zy * b + zz * c + z0


@kernel
def checksums(pages: Words, tables: Words) -> Words:
    """The reflected CRC of each row's words but the last. `tables` (4, 256) are of a byte followed by 0 to 3 zeros."""
    sums = np.full(pages.shape[0], 0xFFFFFFFF, np.uint32)
    for first in range(0, sums.size, _PAGES_AT_ONCE):
        for word in range(pages.shape[1] - 1):
            for page in range(uint64(first), uint64(min(first + _PAGES_AT_ONCE, sums.size))):
                mixed = sums[page] ^ pages[page, word]
                low, high = tables[3, mixed & 255] ^ tables[2, mixed >> 8 & 255], tables[1, mixed >> 16 & 255]
                sums[page] = low ^ high ^ tables[0, mixed >> 24 & 255]
    for page in range(sums.size):
        sums[page] ^= 0xFFFFFFFF
    return sums
