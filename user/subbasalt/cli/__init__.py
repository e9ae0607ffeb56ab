"""What the mains share: from RSF files to values in km and s, and back."""
