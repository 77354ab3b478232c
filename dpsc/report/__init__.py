"""From the record of a finished run to text, pictures, pages and workbooks. Nothing here solves anything."""
