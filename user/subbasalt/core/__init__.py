"""What every other layer shares: axes and other values, units, limits and the error type."""
