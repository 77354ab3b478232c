"""The search for many firms, which lists no coalitions in advance. docs/many-firms.md describes it."""
