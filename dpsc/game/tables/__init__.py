"""Reads a user's own table of coalitions."""
