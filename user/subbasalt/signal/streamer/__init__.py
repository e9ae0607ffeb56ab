"""Preprocessing of streamer shots (sfmarineprep): trace editing, designature and deghosting."""
