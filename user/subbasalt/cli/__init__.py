"""The subbasalt command, and the keys that it shares with the flow that it runs."""
