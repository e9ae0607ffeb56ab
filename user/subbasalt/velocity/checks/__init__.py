"""Quality control and errors of a finished model."""
