"""Numerical tools that know no geophysics."""
