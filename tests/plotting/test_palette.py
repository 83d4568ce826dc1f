import itertools
import subprocess
import sys

import pytest

from covbench.methods._catalogue import HYPOTHESES, family
from covbench.plotting._palette import styles_for

PAPER = [
    ["ledoit_wolf_2002", "chen_2010", "srivastava_2014"],
    ["bartlett_1937", "srivastava_2005", "chen_2010"],
    ["liu_2014", "tsukuda_2019"],
    ["box_m", "srivastava_2007", "schott_2007 (two-sided)"],
    ["srivastava_2007", "schott_2007 (two-sided)", "srivastava_yanagihara_2010"],
]


def style_of(label):
    return styles_for([label])[label]


@pytest.mark.parametrize("hypothesis", HYPOTHESES)
def test_tests_of_a_family_differ_in_colour_or_in_both_marker_and_line(hypothesis):
    for one, other in itertools.combinations(map(style_of, family(HYPOTHESES[hypothesis])), 2):
        assert one.color != other.color or (one.marker != other.marker and one.linestyle != other.linestyle)


@pytest.mark.parametrize("hypothesis", HYPOTHESES)
def test_a_shipped_test_keeps_its_style_in_any_company(hypothesis):
    names = list(family(HYPOTHESES[hypothesis]))
    crowd = styles_for(["a", "b", f"{names[0]} (pairs)", *reversed(names)])
    assert {name: crowd[name] for name in names} == {name: style_of(name) for name in names}


@pytest.mark.parametrize("labels", PAPER)
def test_the_papers_tests_have_colours_of_their_own(labels):
    assert len({style.color for style in styles_for(labels).values()}) == len(labels)


def test_variants_keep_the_colour_and_change_marker_and_line():
    styles = styles_for(["li_chen_2012", "li_chen_2012 (permutation)", "li_chen_2012 (pairs)"]).values()
    assert [len({getattr(style, part) for style in styles}) for part in ("color", "marker", "linestyle")] == [1, 3, 3]


def test_tests_of_different_families_are_told_apart_in_one_figure():
    assert style_of("box_m") == style_of("ledoit_wolf_2002")
    assert len({style.marker for style in styles_for(["box_m", "ledoit_wolf_2002"]).values()}) == 2


def test_users_labels_never_collide_whatever_their_order():
    labels = [f"mine {number}" for number in range(30)] + list(family(HYPOTHESES["two_sample"]))
    styles = styles_for(labels)
    assert len({(style.color, style.marker) for style in styles.values()}) == len(labels)
    assert styles == styles_for(reversed(labels))


def test_a_users_label_has_the_same_style_in_another_process():
    code = "from covbench.plotting._palette import styles_for; print(styles_for(['mine'])['mine'])"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed.strip() == str(style_of("mine"))
