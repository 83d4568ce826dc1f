"""The rules of recommendation that several families share. None sees a statistic or a p-value."""
