"""Surface-related multiple elimination (sfsrme)."""
