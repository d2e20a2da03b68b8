"""Checks the linear budget by propagating the distributions themselves (JCGM 101, clauses 7 and 8)."""

import math
from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Floats
from tankcal.model.capacity import COVERAGE_FACTOR, Capacity, Influence
from tankcal.model.errors import refusal
from tankcal.model.findings import Check, at_most
from tankcal.model.graduation import Graduation, MonteCarloCheck, VolumeModel
from tankcal.model.messages import Message
from tankcal.pipeline.volume.budget import combine, volume_errors

TRIALS = (1_000, 1_000_000)  # fewer cannot place the tails; more take too long
_CHECKED_SHARES = (0.05, 0.25, 0.5, 0.75, 1.0)  # of the table's height
_TAIL = 0.5 * math.erfc(COVERAGE_FACTOR / math.sqrt(2))  # beyond each end of the interval that k = 2 stands for
_QUANTILE_ERROR = 2.8  # the standard error of that quantile of a normal sample, in units of σ/√trials
_SAMPLING_SIGMAS = 3  # of that error, so that chance alone hardly ever fails the check


def with_monte_carlo(graduation: Graduation, trials: int) -> Graduation:
    levels = np.round(np.array(_CHECKED_SHARES) * graduation.capacity.top_mm)
    report, check = monte_carlo(graduation.capacity, levels, trials, graduation.model)
    return replace(graduation, analyses=graduation.analyses.but(monte_carlo=report)).plus([check])


def monte_carlo(
    capacity: Capacity, level_mm: Floats, trials: int, model: VolumeModel | None = None
) -> tuple[MonteCarloCheck, Check]:
    """The coverage interval from the draws beside the budget's, at some levels of which the last is judged.

    Inputs that `model` does not take, act through their sensitivities, which tests only their distributions.
    """
    if not TRIALS[0] <= trials <= TRIALS[1]:
        raise refusal("volume.trials", place="monte_carlo", trials=trials, least=TRIALS[0], most=TRIALS[1])
    random = np.random.default_rng(101)
    nominal = capacity.volume_at(level_mm)
    errors, modelled = np.zeros((trials, len(level_mm))), {}
    for influence in capacity.influences:
        draws = _draws(influence, trials, random)
        if model and influence.name in model.inputs:
            modelled[influence.name] = draws * influence.standard_uncertainty
        else:
            errors += draws @ volume_errors(capacity, influence, level_mm)
    if model:
        for trial in range(trials):
            drawn = {name: draws[trial] for name, draws in modelled.items()}
            errors[trial] += model.with_errors(drawn).volume_at(level_mm) - nominal
    low, high = np.quantile(errors, [_TAIL, 1 - _TAIL], axis=0)
    budget = combine(capacity, level_mm)
    apart = np.maximum(np.abs(low + budget.expanded_m3), np.abs(high - budget.expanded_m3))
    tolerance = _tolerance(budget.combined_m3, trials)
    report = MonteCarloCheck(
        trials=trials,
        recomputed=sorted(modelled),
        level_mm=level_mm.tolist(),
        budget_standard_m3=budget.combined_m3.tolist(),
        drawn_standard_m3=errors.std(axis=0, ddof=1).tolist(),
        budget_expanded_m3=budget.expanded_m3.tolist(),
        drawn_low_m3=low.tolist(),
        drawn_high_m3=high.tolist(),
        tolerance_m3=tolerance.tolist(),
        agrees=(apart <= tolerance).tolist(),
    )
    advice = Message("volume.interval-differs")
    return report, at_most("monte-carlo", apart[-1], tolerance[-1], "m³", source="JCGM 101, 8.2", advice=advice)


def _draws(influence: Influence, trials: int, random: np.random.Generator) -> Floats:
    """(trials, rows), in standard uncertainties. A type A input is a scaled t, with one σ for its rows (6.4.9)."""
    shape = (trials, len(influence.sensitivity))
    if influence.distribution != "normal":
        return random.uniform(-math.sqrt(3), math.sqrt(3), shape)
    freedom = influence.degrees_of_freedom
    return random.normal(size=shape) * (
        1 if math.isinf(freedom) else np.sqrt(freedom / random.chisquare(freedom, (trials, 1)))
    )


def _tolerance(standard: Floats, trials: int) -> Floats:
    """Half a unit in the first figure of the standard uncertainty (7.9.2), and what so few trials leave uncertain."""
    digit = 10 ** np.floor(np.log10(np.maximum(standard, 1e-12)))
    return digit / 2 + _SAMPLING_SIGMAS * _QUANTILE_ERROR * standard / math.sqrt(trials)
