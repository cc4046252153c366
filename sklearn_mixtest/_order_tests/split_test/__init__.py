"""The split test."""
