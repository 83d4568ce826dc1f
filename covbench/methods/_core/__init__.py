"""What every family of tests is built from. A formula takes these names from here."""

from covbench.methods._core.domain import P_BELOW_N, Domain, Limit
from covbench.methods._core.function import declare
from covbench.methods._core.outcome import (
    Outcome,
    chi2_upper,
    f_upper,
    gumbel_upper,
    largest_of,
    normal_two_sided,
    normal_upper,
)
from covbench.methods._core.procedure import Generators
