"""The search for many firms, which lists no coalitions in advance. docs/scaling.md describes it."""
