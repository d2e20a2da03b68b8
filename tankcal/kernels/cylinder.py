"""Loops for finding and fitting an inclined cylinder."""

import math

import numpy as np
from numba import prange
from numpy.typing import NDArray

from tankcal.kernels.compiling import kernel, parallel_kernel, summing_kernel

Floats = NDArray[np.float64]

BLOCK = 8192  # points to a thread at a time: they fit the processor's cache
SUMS = 20  # that `normal_sums` gives


@parallel_kernel
def normal_sums_by_block(x: Floats, y: Floats, z: Floats, cylinder: Floats, z0: float, sums: Floats) -> None:
    """`normal_sums` of each BLOCK points, into a row of `sums` each."""
    for block in prange(sums.shape[0]):
        first, last = block * BLOCK, (block + 1) * BLOCK
        normal_sums(x[first:last], y[first:last], z[first:last], cylinder, z0, sums[block])


@summing_kernel
def normal_sums(x: Floats, y: Floats, z: Floats, cylinder: Floats, z0: float, row: Floats) -> None:
    """Fills `row` with the normal equations of r = hypot(x − x₀ − ηₓh, y − y₀ − η_y h).

    With c and s the point's direction from the axis, h its height over `z0` and e its radial deviation, they are
    cc, cs, ss, each times 1, h and h²; c, s, ch, sh; ec, es, ech, esh; e; e²; and the count.
    """
    x0, y0, tilt_x, tilt_y, radius = cylinder[0], cylinder[1], cylinder[2], cylinder[3], cylinder[4]
    cc = cs = ss = cch = csh = ssh = cchh = cshh = sshh = 0.0
    c1 = s1 = ch1 = sh1 = ec = es = ech = esh = e1 = ee = 0.0
    for i in range(x.size):
        h = z[i] - z0
        a, b = x[i] - x0 - tilt_x * h, y[i] - y0 - tilt_y * h
        distance = math.sqrt(a * a + b * b + 1e-300)
        inverse = 1.0 / distance
        c, s, e = a * inverse, b * inverse, distance - radius
        ch, sh = c * h, s * h
        cc, cs, ss = cc + c * c, cs + c * s, ss + s * s
        cch, csh, ssh = cch + c * ch, csh + c * sh, ssh + s * sh
        cchh, cshh, sshh = cchh + ch * ch, cshh + ch * sh, sshh + sh * sh
        c1, s1, ch1, sh1 = c1 + c, s1 + s, ch1 + ch, sh1 + sh
        ec, es, ech, esh = ec + e * c, es + e * s, ech + e * ch, esh + e * sh
        e1, ee = e1 + e, ee + e * e
    totals = (cc, cs, ss, cch, csh, ssh, cchh, cshh, sshh, c1, s1, ch1, sh1, ec, es, ech, esh, e1, ee, 1.0 * x.size)
    for k in range(SUMS):
        row[k] = totals[k]


@kernel
def circle_support(points: Floats, circles: Floats, lean: float) -> Floats:
    """How well the points back each trial circle (x, y, z, radius, tolerance) as a section of an upright wall.

    The tolerance widens by `lean` for each metre above or below the circle. The score is the sum over eight sectors
    of the root of their points, so that a wall all round beats a denser flat one that only touches the circle.
    """
    x, y, z = points[0], points[1], points[2]
    scores = np.zeros(circles.shape[0])
    sectors = np.zeros(8)
    for k in range(circles.shape[0]):
        x0, y0, z0, radius, tolerance = circles[k, 0], circles[k, 1], circles[k, 2], circles[k, 3], circles[k, 4]
        sectors[:] = 0.0
        for i in range(x.size):
            a, b = x[i] - x0, y[i] - y0
            miss = abs(math.sqrt(a * a + b * b) - radius) / (tolerance + lean * abs(z[i] - z0))
            if miss < 1.0:
                sectors[4 * (a > 0) + 2 * (b > 0) + (abs(a) > abs(b))] += 1.0 - miss * miss
        for sector in range(8):
            scores[k] += math.sqrt(sectors[sector])
    return scores
