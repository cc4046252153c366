"""Tests of the number of components, one module each."""
