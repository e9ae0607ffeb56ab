"""The data of the inversion: automatic picks, 1-D velocity soundings, and what the user supplies."""
