"""The result, and its tables, pictures and files."""
