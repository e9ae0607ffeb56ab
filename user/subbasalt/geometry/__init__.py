"""Where traces lie, on the line and on the map, and which of them make a gather."""
