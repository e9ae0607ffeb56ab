"""The RSF files of the five methods: panels, picks, traveltime tables and images."""
