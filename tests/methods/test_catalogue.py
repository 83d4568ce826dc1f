"""The catalogue and the docstrings say what the declarations say."""

import importlib
import inspect
import re

import pytest
from methods.battery import DEFAULTS

from covbench._errors import InputError
from covbench.methods._catalogue import HYPOTHESES, family, find
from covbench.methods._core.domain import Domain
from covbench.methods._core.function import declare
from covbench.methods.identity._hypothesis import IDENTITY

each_test = pytest.mark.parametrize("case", DEFAULTS, ids=str)


@pytest.mark.parametrize("name", sorted({each.module or each.name for each in HYPOTHESES.values()}))
def test_each_module_exports_exactly_its_declared_tests(name):
    declared = [test for each in HYPOTHESES.values() if name in (each.module, each.name) for test in family(each)]
    assert sorted(set(importlib.import_module(f"covbench.methods.{name}").__all__) - {"epsilon"}) == sorted(declared)


@each_test
def test_the_docstring_is_complete(case):
    declaration, text = case.declaration, case.function.__doc__
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", text, flags=re.MULTILINE)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    assert {"Parameters", "Returns", "Raises", "Notes", "References"} <= sections.keys()
    documented = re.findall(r"^\*?(\w[\w, ]*) : ", sections["Parameters"], flags=re.MULTILINE)
    assert ", ".join(documented).split(", ") == list(inspect.signature(case.function).parameters)
    assert "Notes\n" in declaration.formula.__doc__, "give the formula in a Notes section"
    facts = [declaration.assumptions, declaration.aimed_at, declaration.caveat, declaration.citation]
    for fact in [*facts, declaration.source, declaration.null or declaration.hypothesis.null]:
        assert fact in " ".join(text.split())


@each_test
def test_the_catalogue_is_right_about_wide_data(case):
    assert case.test.domain.allows_wide is case.takes((30, 30), 500)


@pytest.mark.parametrize(("hypothesis", "name"), [("sphericity", "bartlett_1937"), ("two_sample", "li_2025")])
def test_a_null_other_than_the_familys_is_declared(hypothesis, name):
    declaration = find(HYPOTHESES[hypothesis], name)
    assert declaration.null
    assert declaration.caveat


@each_test
def test_a_name_from_scikit_covtest_is_answered_with_ours(case):
    declaration = case.declaration
    for name in set(declaration.covtest_names) - {declaration.name}:
        with pytest.raises(InputError, match=rf"Write {declaration.name}\.$"):
            find(declaration.hypothesis, name)


@pytest.mark.parametrize(
    ("hypothesis", "name", "message"),
    [
        ("identity", "box_m", "among the two_sample tests. Set tests.hypothesis=two_sample"),
        ("two_sample", "chen_2010", "among the identity and sphericity tests"),
        ("identity", "john_sphericity", "Write john_1971, with tests.hypothesis=sphericity"),
        ("identity", "ledoit_wolf", "Did you mean ledoit_wolf_2002"),
        ("identity", "xu_2023", "Did you mean xu_2025"),
        ("identity", ["lrt"], "is not among the identity tests"),
        ("sphericity", None, "Choose from"),
    ],
)
def test_a_wrong_name_is_answered_with_the_way_out(hypothesis, name, message):
    with pytest.raises(InputError, match=message):
        find(HYPOTHESES[hypothesis], name)


@pytest.mark.parametrize(
    ("slip", "meant"), [({"invariant_to": {"rotations"}}, "rotation"), ({"check": "agree"}, "agrees")]
)
def test_an_unknown_invariance_or_check_is_refused(slip, meant):
    facts = dict.fromkeys(["assumptions", "aimed_at", "citation", "check", "source"], "none") | {"invariant_to": ()}
    with pytest.raises(InputError, match=f"Did you mean {meant}"):
        declare(IDENTITY, domain=Domain(2), **facts | slip)(lambda s: None)
