"""Plans many coalitions, on many cores, and keeps their plans."""
