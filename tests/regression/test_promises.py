from tests.regression.promises import promises, released


def test_all_that_was_released_is_still_there():
    assert released() and not sorted(released() - set(promises()))
