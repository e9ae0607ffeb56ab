"""Files of other software, in and out: SEG-Y, navigation, horizons, velocities, wells and picks."""
