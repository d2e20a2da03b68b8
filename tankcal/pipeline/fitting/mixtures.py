"""Tells values that gather about two means from those that gather about one, however unevenly they scatter."""

import math

import numpy as np

from tankcal.model.arrays import Floats, Ints

_BINS, _SPAN = 40, 4.0  # in standard deviations on each side; values beyond are left out
_ROUNDS = 40
_WILD = 0.01 / (2 * _SPAN)  # the density of values that belong to neither sheet
_LEAST_SHARE = 0.08  # weld beads and pits cover less of a plate
_LEAST_APART = 1.7  # times the sheets' own scatter; closer ones cannot be told from a lopsided one
_LEAST_GAIN = 8.0  # in log likelihood over one mean: chance gives it to one group in ten thousand
# Of each of the two parts: its share, its mean and its standard deviation. The first start keeps to one mean.
_STARTS = np.array(
    [
        [[0.7, 0.3], [0.0, 0.0], [0.7, 1.5]],
        [[0.8, 0.2], [-0.4, 1.6], [0.6, 0.6]],
        [[0.2, 0.8], [-1.6, 0.4], [0.6, 0.6]],
    ]
)


def two_sheets(values: Floats, group: Ints) -> Floats:
    """For each group of values about zero, the distance between its two means; 0 if one explains it as well.

    Two normal distributions are fitted to each group's histogram by expectation and maximisation (Dempster, Laird and
    Rubin, 1977): once with a common mean, as near and far stations give, and then with a mean each.

    >>> random = np.random.default_rng(0)
    >>> noise, shifted = random.normal(0, 1, (2, 3000)), 4.0 * (random.random(3000) < 0.25) - 1
    >>> two_sheets(np.append(noise[0] * (2 + shifted), noise[1] + shifted), np.arange(6000) // 3000).round().tolist()
    [0.0, 4.0]
    """
    sizes = np.bincount(group)
    scale = np.maximum(np.bincount(group, np.abs(values)) / sizes * math.sqrt(math.pi / 2), 1e-9)
    place = np.floor((values / scale[group] / _SPAN + 1) * _BINS / 2).astype(np.int64)
    within = (place >= 0) & (place < _BINS)
    counts = np.bincount((group * _BINS + place)[within], minlength=sizes.size * _BINS).reshape(-1, 1, _BINS)
    share, mean, deviation, likelihood = _fitted(counts)
    best = 1 + likelihood[1:].argmax(axis=0), np.arange(sizes.size)
    gap, scatter = np.abs(np.diff(mean[best]))[:, 0], np.sqrt((deviation[best] ** 2).mean(axis=1))
    real = (likelihood[best] - likelihood[0] > _LEAST_GAIN) & (share[best].min(axis=1) >= _LEAST_SHARE)
    return np.where(real & (gap > _LEAST_APART * scatter), gap * scale, 0.0)


def _fitted(counts: Ints) -> tuple[Floats, Floats, Floats, Floats]:
    """The shares, means and deviations (starts, groups, 2), and the log likelihoods (starts, groups)."""
    width = 2 * _SPAN / _BINS
    middles = (np.arange(_BINS) + 0.5) * width - _SPAN
    powers = middles[:, None] ** np.arange(3)
    share, mean, deviation = np.repeat(_STARTS.transpose(1, 0, 2)[:, :, None], len(counts), axis=2)
    for _ in range(_ROUNDS):
        exponent = -0.5 * ((middles - mean[..., None]) / deviation[..., None]) ** 2
        parts = (share / deviation / math.sqrt(math.tau))[..., None] * np.exp(exponent)
        density = parts.sum(axis=2, keepdims=True) + _WILD
        held, first, second = np.moveaxis((parts * (counts / density)) @ powers, -1, 0)
        held += 1e-9
        share, mean = held / held.sum(axis=2, keepdims=True), first / held
        mean[0] = np.average(mean[0], axis=1, weights=held[0] / deviation[0] ** 2, keepdims=True)
        deviation = np.sqrt(np.maximum((second - 2 * mean * first) / held + mean**2, width**2 / 4))
    return share, mean, deviation, (counts * np.log(density)).sum(axis=(2, 3))
