"""The folder of a result, and that of a batch of them: writing, reading back, and finding what has changed since.

The manual's list of a result's files is made from this one.

- `table.csv`: The graduation table, in UTF-8, with a row at every step from level 0 and one at the top.
- `budget.csv`: At the same levels, each input's contribution as a standard uncertainty (`<input>_m3`), then
  `combined_m3` and `expanded_m3`.
- `attitudes.csv`: With `[attitude]`, `trim_m,heel_deg,level_mm,volume_m3` for each trim with each heel, at the same
  levels.
- `result.json`: The status, the geometry, the checks, the settings, and the hashes of all other files.
- `arrays.npz`: NumPy arrays with no pickles. `term.*` and `sensitivity.*` are for each millimetre from `lowest_level`,
  `table.*` and `contribution.*` are unrounded, and `map.*` are the measured surfaces.
- `measurement.npz`: What the points said, so that the next run need not read them. It is a cache, and no format to
  rely on.
- `table.pdf`: A title page to approve and sign, then the table by course, with the dead space and a floating roof's
  zone shaded (MP 18-18/030, И; GOST 8.346, Л; NML 3-14, B).
- `report.pdf`: The conclusion, the protocol as entered, the traverse sheet, the journal, the budget, every check, the
  sketch and the plots (MP 18-18/030, Б, В.1, Ж and К; GOST 8.346, Б, Г, Е and И).
- `attitudes.pdf`: With `[attitude]`, the volumes for each trim and heel, and the same as corrections to the reading.
- `deformations.pdf`: Ovality, taper, barrel shape, straightness, dents, tilt and settlement (GOST 8.346, В). From
  points, diameters are read at 0.2, 0.5 and 0.8 of each course. What a method does not measure stays a blank line.
- `reference-height.pdf`: The act of the yearly check, filled in from `[yearly_check]` or else blank (GOST 8.346, М).
- `certificate.pdf`: The certificate. A failed result has none.
- `unfitness.pdf`: In its place, the notice of unfitness with the reasons (MP 18-18/030, 13.4).
- `table.xlsx`: The summary, the table, a sheet that turns a typed dip into a volume, the budget and the checks. It has
  no macros, and its sheets are protected against slips with no password.
- `attitudes.xlsx`: The same tables as `attitudes.pdf`, with a sheet for each heel and one for the corrections.
- `report.html`: One page that fetches nothing, with a dip box, maps, a 3-D view, the budget and what was left out.
- `gauge.txt`: What `tankcal gauge-table` prints with no options.
- `labelled.laz`: With `--export`, every point with its `deviation_mm`. Its classes count from 64: shell, bottom,
  inside, outside, above, below and beside; or in a horizontal tank barrel, low head, high head, inside, outside and
  beside.
- `surface.ply`: With `--export`, the fitted surfaces as a mesh, with `deviation_mm` and `filled`.
- `closed-surface.ply`: With `--export`, the tank's inner face as a closed mesh in metres, which `[[mesh]]` reads.
"""

from tankcal.io.results.folder import (
    CLOSED_SURFACE,
    CLOUD,
    DOCUMENT_FILES,
    OUTPUT_FILES,
    RESULT_FILES,
    SURFACE,
    Writer,
    load_result,
    replaced_files,
    save_documents,
    save_result,
    summarise,
)

__all__ = [
    "CLOSED_SURFACE",
    "CLOUD",
    "DOCUMENT_FILES",
    "OUTPUT_FILES",
    "RESULT_FILES",
    "SURFACE",
    "Writer",
    "load_result",
    "replaced_files",
    "save_documents",
    "save_result",
    "summarise",
]
