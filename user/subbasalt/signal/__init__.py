"""Tapers, spectra, interpolation and the sums behind slant stacks."""
