"""Split a test's cases between the default run and `-m extended`."""

import pytest


def extended(*values, **options):
    """Return one case of a parametrised test that only `-m extended` runs."""
    return pytest.param(*values, marks=pytest.mark.extended, **options)


def extended_but(cases, *quick):
    """Return the cases of a test with one parameter, of which the default run keeps only those in `quick`."""
    assert all(each in cases for each in quick)
    return [each if each in quick else extended(each) for each in cases]
