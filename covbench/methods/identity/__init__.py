"""Tests of Σ = I, or of Σ = Σ₀ through ``sigma0``."""

from covbench.methods.identity._spectrum import bai_2009, johnstone_2001, lrt
from covbench.methods.identity._traces import (
    ahmad_2015,
    chen_2010,
    fisher_2012,
    ledoit_wolf_2002,
    nagao_1973,
    srivastava_2005,
    srivastava_2011,
    srivastava_2014,
    xu_2025,
)

__all__ = [
    "ahmad_2015",
    "bai_2009",
    "chen_2010",
    "fisher_2012",
    "johnstone_2001",
    "ledoit_wolf_2002",
    "lrt",
    "nagao_1973",
    "srivastava_2005",
    "srivastava_2011",
    "srivastava_2014",
    "xu_2025",
]
