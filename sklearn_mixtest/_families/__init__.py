"""Families of component densities, which take arrays and return arrays.

`base.Family` says what the solver needs, and `interfaces` what a family may offer beyond that.
`components` has the densities, `options` the wrappers that add censoring, groups and the like, and
`numerics` their arithmetic.
"""
