"""Starting values. The entry point is `sets.StartSets`, which makes the starts of a search.

- `sets`: chooses the kinds of start that suit the family, and turns them into runs.
- `partitions`: labels all rows by intervals, k-means++ or Ward's tree, and turns labels into theta.
- `cuts`: divides the rows of one fitted component in two.
- `placement`: splits a component in the space of its parameters, or adds one where it gains most.
- `restarts`: uses `StartSets` to replace the smallest component of a fit that may be spurious.

A test whose alternative has a form of its own, such as the EM-test's fixed shares, builds its
starts from the same parts.
"""
