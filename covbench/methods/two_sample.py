"""Tests that independent groups have the same covariance matrix, whatever their means."""

from covbench.methods._two_sample.distance import ahmad_2017, li_chen_2012, schott_2007, srivastava_2014
from covbench.methods._two_sample.entries import cai_2013, chang_2017, yu_2024
from covbench.methods._two_sample.lags import he_2018
from covbench.methods._two_sample.likelihood import bai_2009, box_m, schott_2001
from covbench.methods._two_sample.moments import srivastava_2007, srivastava_yanagihara_2010
from covbench.methods._two_sample.spike import ishii_2017
from covbench.methods._two_sample.splits import ding_2024
from covbench.methods._two_sample.tyler import li_2025

__all__ = [
    "ahmad_2017",
    "bai_2009",
    "box_m",
    "cai_2013",
    "chang_2017",
    "ding_2024",
    "he_2018",
    "ishii_2017",
    "li_2025",
    "li_chen_2012",
    "schott_2001",
    "schott_2007",
    "srivastava_2007",
    "srivastava_2014",
    "srivastava_yanagihara_2010",
    "yu_2024",
]
