"""Options, each written once, that wrap many families."""
