"""Tests that independent groups have the same covariance matrix, whatever their means."""

from covbench.methods._two_sample.distance import ahmad_2017, li_chen_2012, schott_2007, srivastava_2014
from covbench.methods._two_sample.likelihood import bai_2009, box_m, schott_2001
from covbench.methods._two_sample.moments import srivastava_2007, srivastava_yanagihara_2010

__all__ = [
    "ahmad_2017",
    "bai_2009",
    "box_m",
    "li_chen_2012",
    "schott_2001",
    "schott_2007",
    "srivastava_2007",
    "srivastava_2014",
    "srivastava_yanagihara_2010",
]
