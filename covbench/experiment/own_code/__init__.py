"""Users' `_target_` functions."""
