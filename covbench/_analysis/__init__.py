"""From a user's data to a finding: one analysis, or a scan of many."""
