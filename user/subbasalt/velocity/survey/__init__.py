"""The gathers of a streamer or ocean-bottom line, and their migration through a model."""
