"""The data as the solver sees them: distinct rows, units, recording and groups."""
