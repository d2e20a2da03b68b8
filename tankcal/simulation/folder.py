"""From a scenario to a survey folder."""

import json
import math
import os
import shutil
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from tankcal.io.results.manifest import file_hash
from tankcal.io.toml_writer import toml_text
from tankcal.model.arrays import Floats
from tankcal.model.cloud import Progress
from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.simulation import clouds, doses, tape, total_station
from tankcal.simulation.description import survey_keys, true_facts
from tankcal.simulation.fittings import vertical_fittings
from tankcal.simulation.floating_roof import floating_roof
from tankcal.simulation.horizontal import horizontal_fittings, horizontal_tank
from tankcal.simulation.scenario import Scenario
from tankcal.simulation.site import Fieldwork, Site
from tankcal.simulation.tank import Fittings, Tank
from tankcal.simulation.truth import STEP_MM, Truth, allowance, allowed_error_m3, true_table
from tankcal.simulation.vertical import vertical_tank
from tankcal.simulation.vessel import ANGLES

# A method writes its own files into `site.folder`, and returns its tables of survey.toml.
METHODS: dict[str, Callable[[Site], Fieldwork]] = {
    "scan": clouds.scan,
    "total-station": total_station.sightings,
    "traverse": total_station.traverse,
    "tape": tape.protocol,
    "dimensions": tape.dimensions,
    "doses": doses.doses,
}


def simulate(
    folder: Path | str, scenario: Scenario | None = None, *, progress: Progress | None = None, **changes: Any
) -> Path:
    """Writes a simulated survey with its `truth.csv` and `truth.json`, and returns the folder.

    `changes` are fields of `Scenario`. The folder must be new, empty, or an earlier simulation that nobody changed.
    """
    scenario = (scenario or Scenario()).changed(**changes)
    target = Path(folder).resolve()
    nearest = next((parent for parent in target.parents if os.access(parent, os.F_OK)), target)
    aside = nearest / f".simulating-{uuid.uuid4().hex[:12]}"
    try:
        _replaceable_files(target)
        tank, fittings = build(scenario)
        aside.mkdir()
        _write(Site(scenario, tank, fittings, aside, progress))
        _move_into_place(aside, target)
    except OSError as error:
        cause = Message("the survey cannot be written ({strerror})", strerror=error.strerror or error)
        raise InputError(cause, Message("choose a folder that can be written to, with room for it"), folder) from None
    finally:
        shutil.rmtree(aside, ignore_errors=True)
    return Path(folder)


def build(scenario: Scenario) -> tuple[Tank, Fittings]:
    if scenario.shape == "horizontal":
        tank = horizontal_tank(scenario)
        return tank, horizontal_fittings(scenario, tank)
    tank = vertical_tank(scenario)
    roof = floating_roof(tank).fittings() if scenario.roof == "floating" else Fittings()
    return tank, vertical_fittings(scenario, tank) + roof


def _write(site: Site) -> None:
    scenario, folder = site.scenario, site.folder
    fieldwork = METHODS[scenario.method](site)
    truth, keys = true_table(site.tank, site.fittings), survey_keys(site, fieldwork)
    if scenario.outside and scenario.shape == "vertical":
        keys["bottom"] = {"file": _write_earlier_table(site, truth)}
    percent, layer_mm = allowance(scenario, site.tank)
    allowed = allowed_error_m3(truth, percent, layer_mm)
    _write_table(folder / "truth.csv", "level_mm,volume_m3,allowed_error_m3", truth.level_mm, truth.volume_m3, allowed)
    _write_text(folder / "survey.toml", "# A simulated survey: no such tank exists.\n" + toml_text(keys))
    facts = true_facts(site, fieldwork, truth) | {"allowance": {"percent": percent, "layer_mm": layer_mm}}
    facts["files"] = {path.name: file_hash(path) for path in sorted(folder.iterdir())}
    _write_text(folder / "truth.json", json.dumps(facts, indent=1, ensure_ascii=False) + "\n")


def _write_earlier_table(site: Site, truth: Truth) -> str:
    """The bottom cannot be seen from outside: the true table stands for it, to a little above its highest point."""
    inner = site.tank.inner
    bottom = inner.on_bottom(np.linspace(0, inner.surface.radius, 60)[:, None], ANGLES[::4])
    rows = math.ceil(1000 * (bottom[..., 2].max() - site.tank.datum[2]) / STEP_MM) + 4
    _write_table(site.folder / "bottom.csv", "level_mm,volume_m3", truth.level_mm[:rows], truth.volume_m3[:rows])
    return "bottom.csv"


def _write_table(path: Path, header: str, levels: Floats, *columns: Iterable[float]) -> None:
    rows = zip(levels, *columns, strict=True)
    lines = [",".join([f"{level:.0f}", *(f"{round(value, 6) + 0.0:.6f}" for value in rest)]) for level, *rest in rows]
    _write_text(path, "\n".join([header, *lines, ""]))


def _write_text(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", newline="\n")


def _replaceable_files(target: Path) -> list[Path]:
    """The files of an earlier simulation, by the hashes that it left. Refuses a folder that holds anything else."""
    if not target.exists():
        return []
    if not target.is_dir():
        raise InputError(Message("this is a file"), Message("name a new or empty folder"), target)
    try:
        facts = json.loads((target / "truth.json").read_text(encoding="utf-8"))
        known = dict(facts["files"]) if facts["simulated_by"] else None
    except (OSError, ValueError, KeyError, TypeError):
        known = None
    files = sorted(target.iterdir())
    for path in files:
        ours = known is not None and path.is_file() and path.name in (*known, "truth.json")
        if not ours or (known and path.name in known and known[path.name] != file_hash(path)):
            cause = Message(
                "the folder holds {name}, which {value} a simulation",
                name=path.name,
                value="was changed since" if ours else "is not from",
            )
            raise InputError(cause, Message("name a new or empty folder"), target)
    return files


def _move_into_place(aside: Path, target: Path) -> None:
    """An existing folder stays itself, since a shell may stand in it. It has no survey.toml until it is whole."""
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        aside.rename(target)
        return
    for path in sorted(
        _replaceable_files(target), key=lambda path: (path.name != "survey.toml", path.suffix == ".json")
    ):
        path.unlink()
    for path in sorted(aside.iterdir(), key=lambda path: (path.name == "survey.toml", path.suffix != ".json")):
        shutil.move(path, target / path.name)
