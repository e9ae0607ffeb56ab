"""What an image and a finished model show: pieces of horizon, their names, and the tie to a well.

1. Stretch the near stack to time and take out its losses: `image.TimeImage.of`, `image.TimeImage.levelled`.
2. Pick every stretch of strong reflector, with no question of what it is: `pieces.pick_horizons`.
3. Once the model is finished, name the lava, the sills and basement: `names.name_horizons`.
4. Carry the delta of a well along those layers, which gives true depths: `tie.tied_to_wells`.
"""
