"""The RSF files of the five methods: earth models, panels, picks, traveltime tables and images."""
