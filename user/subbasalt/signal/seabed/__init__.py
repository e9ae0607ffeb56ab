"""Preprocessing of ocean-bottom data: PZ summation, mirror gathers and P/S separation."""
