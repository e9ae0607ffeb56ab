"""Converted waves: Vp/Vs of the basalt and the cover, and their images."""
