"""Prestack traces in RSF files, with their geometry and how they were recorded."""
