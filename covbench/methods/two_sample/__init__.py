"""Tests that independent groups have the same covariance matrix, whatever their means."""

from covbench.methods.two_sample._distance import ahmad_2017, li_chen_2012, schott_2007, srivastava_2014
from covbench.methods.two_sample._entries import cai_2013, chang_2017, yu_2024
from covbench.methods.two_sample._lags import he_2018
from covbench.methods.two_sample._likelihood import bai_2009, box_m, schott_2001
from covbench.methods.two_sample._moments import srivastava_2007, srivastava_yanagihara_2010
from covbench.methods.two_sample._spike import ishii_2017
from covbench.methods.two_sample._splits import ding_2024
from covbench.methods.two_sample._tyler import li_2025

# A study lists its tests in the order in which they are declared, and the released ones keep their places.
from covbench.methods.two_sample._combined import combined  # isort: skip

__all__ = [
    "ahmad_2017",
    "bai_2009",
    "box_m",
    "cai_2013",
    "chang_2017",
    "combined",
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
