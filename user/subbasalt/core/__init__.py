"""Value types, units, threads and compilation: what every other layer shares."""
