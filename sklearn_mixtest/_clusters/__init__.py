"""Clusters of any shape: components are merged until a significant valley separates each pair."""
