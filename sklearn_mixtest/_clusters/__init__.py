"""Clusters of any shape: rows are split and merged until a significant valley parts each pair."""
