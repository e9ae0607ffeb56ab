"""Synthetic surveys with a known answer, and their judge. They need a C compiler, and no data."""
