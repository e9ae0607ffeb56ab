"""SEG-Y, LAS, pick files and text tables: bytes to arrays and back. Knows no RSF."""
