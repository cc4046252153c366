"""The tests of the number of components, with one subpackage for each."""
