"""The public mixtures, with one module or subpackage for each."""
