"""What an image and a finished model show: pieces of horizon, their names, and the tie to a well.

1. Stretch the near stack to time and balance its amplitudes: `image.TimeImage.of`, `image.TimeImage.levelled`.
2. Pick every stretch of strong reflector, with no question of what it is: `pieces.pick_pieces`.
3. Once the model is finished, name the lava, the sills and basement: `names.name_horizons`, `pile.find_pile`.
   An interpreter's own picks take their place: `overrule.overrule_names`.
4. Carry the delta of a well along those layers, which gives true depths: `tie.tied_to_wells`.
5. Compare the image with the well: `synthetic.synthetic_seismogram`, `synthetic.misties`.
"""
