"""A small seeded version of benchmarks/validation.py."""

from benchmarks.validation import figures, trial


def test_the_uncertainty_covers_the_true_error_without_being_wide():
    sightings = [seed for seed in range(64) if seed % 4 >= 2]
    covered, width = figures([trial(seed) for seed in (*sightings, 0, 1, 4, 5, 8, 9, 12, 13)])
    # Forty trials of an honest 95 % interval cover fewer than 34 less than once in 300 times.
    assert covered.min() >= 85
    assert width.min() > 1.4 and width.max() < 2.8
