"""The file of a saved result, which docs/saving.md describes."""
