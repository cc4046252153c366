"""Components that are merged into clusters, until a tested valley parts every pair."""
