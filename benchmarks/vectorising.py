"""Do the loops that every point goes through compile to vector instructions? python -m benchmarks.vectorising

The loops that add points into cells are not listed: each of their steps may depend on the last.
"""

import re
import sys

import numba
import numpy as np

from tankcal.kernels import cells, cylinder, points, records

ROW, THREE, FLAGS = np.ones(9), np.ones((3, 9)), np.ones(9, bool)
LOOPS = {
    points.place: (ROW, ROW, ROW, np.ones((3, 4)), ROW, 0.0, 0.0),
    points.random_keys: (THREE,),
    points.unroll: (THREE, ROW, 0.0, ROW),
    points.clear_of_corner: (ROW, ROW, 0.0, 0.0),
    points.label: (FLAGS, FLAGS, ROW, ROW, ROW, 0.0),
    cells.cells_of: (ROW, ROW, ROW, ROW, 0.0),
    records.pose_in_place: (ROW, ROW, ROW, THREE, ROW),
    cylinder.normal_sums: (ROW, ROW, ROW, ROW, 0.0, np.ones(cylinder.SUMS)),
}


def lanes(kernel, arguments):
    """The widest arithmetic or comparison. A cached kernel keeps no listing, so it is compiled again."""
    fresh = numba.jit(**kernel.targetoptions)(kernel.py_func)
    fresh(*arguments)
    widths = re.findall(r"= (?:fmul|fcmp|mul)[a-z ]* <(\d+) x (?:double|i64)>", fresh.inspect_llvm(fresh.signatures[0]))
    return max(map(int, widths), default=1)


if __name__ == "__main__":
    found = {kernel.__name__: lanes(kernel, arguments) for kernel, arguments in LOOPS.items()}
    print("Points at a time:", ", ".join(f"{name} {width}" for name, width in found.items()))
    sys.exit(min(found.values()) < 2)
