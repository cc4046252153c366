"""Level, power and selection of the tests, by simulation."""
