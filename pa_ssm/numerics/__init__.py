"""Fast forms of the core's formulas, for large jobs and for batches."""
