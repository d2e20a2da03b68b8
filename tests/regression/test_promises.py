from tests.regression.promises import promises, released


def test_all_that_was_released_is_still_there():
    assert released() and not sorted(released() - set(promises()))


def test_the_imports_that_the_first_manual_showed_still_work():
    from tankcal.report import plots
    from tankcal.report.notebook import tables, view_in_3d

    names = "available bottom_map budget capacity figure high_head_map low_head_map network "
    names += "picture sections settlement shell_map terms tilt"
    assert all(map(callable, [tables, view_in_3d, *(getattr(plots, name) for name in names.split())]))
