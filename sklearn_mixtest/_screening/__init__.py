"""Testing every column of a matrix for a mixture."""
