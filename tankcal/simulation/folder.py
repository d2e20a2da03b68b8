"""From a scenario to a survey folder."""

import json
import math
import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tankcal.io.results.manifest import file_hash
from tankcal.io.toml_writer import toml_text
from tankcal.model.arrays import Floats
from tankcal.model.cloud import Progress
from tankcal.model.errors import refusal
from tankcal.model.messages import Message, joined, named
from tankcal.model.version import __version__
from tankcal.simulation.description import survey_keys, true_facts
from tankcal.simulation.instruments import INSTRUMENTS
from tankcal.simulation.instruments.site import Fieldwork, Site
from tankcal.simulation.scenario import Scenario
from tankcal.simulation.shapes import WHOLES, shape_of
from tankcal.simulation.truth import STEP_MM, Truth, true_table
from tankcal.simulation.values import Entries
from tankcal.simulation.vessel import ANGLES
from tankcal.simulation.whole import Outlined, Whole

_ROWS_OVER_BOTTOM = 4  # that an earlier table runs on for, above the bottom's highest point


@dataclass(frozen=True)
class Simulation:
    """What was written into a folder."""

    tank: Outlined
    fieldwork: Fieldwork
    truth: Truth
    facts: Entries  # truth.json
    files: list[str]

    def summary(self) -> Iterator[tuple[str, str]]:
        """Each line's heading and text."""
        capacity = Message("simulation.capacity", volume=self.truth.volume_m3[-1], level=self.tank.max_level_mm)
        unseen = [
            Message("simulation.unseen", percent=percent, part=named("part", part, " "))
            for part, percent in self.fieldwork.unseen_percent.items()
        ]
        yield Message("simulation.row-tank"), self.tank.outline
        yield Message("simulation.row-capacity"), capacity
        if self.fieldwork.stations:
            places = [f"{x:g},{y:g},{z:g}" for x, y, z in self.fieldwork.stations]
            yield Message("simulation.row-stations"), "; ".join(places)
        if self.fieldwork.stations and unseen:
            yield Message("simulation.row-unseen"), joined(unseen)


def simulate(
    folder: Path | str, scenario: Scenario | None = None, *, progress: Progress | None = None, **changes: object
) -> Path:
    """Writes a simulated survey with its `truth.csv` and `truth.json`, and returns the folder.

    `changes` are fields of `Scenario`. The folder must be new, empty, or an earlier simulation that nobody changed.
    """
    save_simulation(folder, (scenario or Scenario()).changed(**changes), progress)
    return Path(folder)


def save_simulation(
    folder: Path | str, scenario: Scenario, progress: Progress | None, flaws: Iterable[Callable[[Site], Site]] = ()
) -> Simulation:
    """Works beside the folder, so that a failure leaves it as it was. Each of `flaws` alters the site, in turn."""
    target = Path(folder).resolve()
    nearest = next((parent for parent in target.parents if os.access(parent, os.F_OK)), target)
    aside = nearest / f".simulating-{uuid.uuid4().hex[:12]}"
    try:
        _replaceable_files(target)
        aside.mkdir()
        if whole := WHOLES.get(scenario.shape):
            simulation = _write_whole(scenario, whole, aside)
        else:
            shape = shape_of(scenario)
            site = Site(scenario, shape, shape.build(scenario), INSTRUMENTS[scenario.method], aside, progress)
            for flaw in flaws:
                site = flaw(site)
            simulation = _write(site)
        _move_into_place(aside, target)
    except OSError as error:
        raise refusal("simulation.unwritable", folder, reason=error.strerror or error) from None
    finally:
        shutil.rmtree(aside, ignore_errors=True)
    return simulation


def _write(site: Site) -> Simulation:
    fieldwork, truth = site.instrument.survey(site), true_table(site.shape, site.tank)
    keys = survey_keys(site, fieldwork)
    if site.options.outside and site.shape.stands_on_bottom:
        keys["bottom"] = {"file": _write_earlier_table(site, truth)}
    allowance = site.shape.allowances(site.options, site.tank)[site.options.method]
    facts, files = _write_truth(
        site.folder, site.slips.stated(keys), truth, allowance, true_facts(site, fieldwork, truth)
    )
    return Simulation(site.tank, fieldwork, truth, facts, files)


def _write_whole(scenario: Scenario, whole: Whole, folder: Path) -> Simulation:
    tank, fieldwork, truth = whole.survey(scenario, folder)
    facts: Entries = {
        "simulated_by": f"tankcal {__version__}",
        "scenario": scenario.model_dump(mode="json", exclude_defaults=True),
        "volumes_at_top_m3": {name: float(term[-1]) for name, term in truth.terms.items()},
        **fieldwork.frame.stated(fieldwork.facts),
    }
    facts, files = _write_truth(folder, fieldwork.frame.stated(fieldwork.keys), truth, whole.allowance, facts)
    return Simulation(tank, fieldwork, truth, facts, files)


def _write_truth(
    folder: Path, keys: Entries, truth: Truth, allowance: tuple[float, float], facts: Entries
) -> tuple[Entries, list[str]]:
    """With the survey itself. Gives all of `truth.json`, and the names of the folder's files."""
    allowed = truth.allowed_error_m3(*allowance)
    _write_table(folder, "truth.csv", truth.level_mm, volume_m3=truth.volume_m3, allowed_error_m3=allowed)
    _write_text(folder, "survey.toml", "# A simulated survey: no such tank exists.\n" + toml_text(keys))
    hashes = {path.name: file_hash(path) for path in sorted(folder.iterdir())}
    facts = facts | {"allowance": {"percent": allowance[0], "layer_mm": allowance[1]}, "files": hashes}
    return facts, [*hashes, _write_text(folder, "truth.json", json.dumps(facts, indent=1, ensure_ascii=False) + "\n")]


def _write_text(folder: Path, name: str, text: str) -> str:
    (folder / name).write_text(text, encoding="utf-8", newline="\n")
    return name


def _write_earlier_table(site: Site, truth: Truth) -> str:
    """The bottom cannot be seen from outside: the true table stands for it, to a little above its highest point."""
    bottom = site.tank.inner.on_bottom(np.linspace(0, site.tank.radius, 60)[:, None], ANGLES[::4])
    rows = math.ceil(1000 * (bottom[..., 2].max() - site.tank.datum[2]) / STEP_MM) + _ROWS_OVER_BOTTOM
    volumes = site.slips.bottom_table_factor * truth.volume_m3[:rows]
    return _write_table(site.folder, "bottom.csv", truth.level_mm[:rows], volume_m3=volumes)


def _write_table(folder: Path, name: str, level_mm: Floats, **columns: Floats) -> str:
    rows = zip(level_mm, *columns.values(), strict=True)
    cells = [[f"{level:.0f}", *(f"{round(volume, 6) + 0.0:.6f}" for volume in volumes)] for level, *volumes in rows]
    return _write_text(folder, name, "".join(",".join(row) + "\n" for row in (["level_mm", *columns], *cells)))


def _replaceable_files(target: Path) -> list[Path]:
    """The files of an earlier simulation, by the hashes that it left. Refuses a folder that holds anything else."""
    if not target.exists():
        return []
    remedy = Message("simulation.name-another-folder")
    if not target.is_dir():
        raise refusal("simulation.not-a-folder", target, remedy=remedy)
    try:
        facts = json.loads((target / "truth.json").read_text(encoding="utf-8"))
        hashes = dict(facts["files"]) if facts["simulated_by"] else None
    except (OSError, ValueError, KeyError, TypeError):
        hashes = None
    files = sorted(target.iterdir())
    for path in files:
        if hashes is None or not path.is_file() or path.name not in (*hashes, "truth.json"):
            raise refusal("simulation.foreign-file", target, remedy=remedy, name=path.name)
        if path.name in hashes and hashes[path.name] != file_hash(path):
            raise refusal("simulation.changed-file", target, remedy=remedy, name=path.name)
    return files


def _move_into_place(aside: Path, target: Path) -> None:
    """An existing folder stays itself, since a shell may stand in it. It has no survey.toml until it is whole."""
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        aside.rename(target)
        return
    earlier = _replaceable_files(target)
    for path in sorted(earlier, key=lambda path: (path.name != "survey.toml", path.suffix == ".json")):
        path.unlink()
    for path in sorted(aside.iterdir(), key=lambda path: (path.name == "survey.toml", path.suffix != ".json")):
        shutil.move(path, target / path.name)
