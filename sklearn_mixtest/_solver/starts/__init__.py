"""Starting values. `sets.StartSets` makes those of a search."""
