"""From the rows of a run to the dish's own beam h(l, m)."""
