"""Maps and charts, drawn from a record."""
