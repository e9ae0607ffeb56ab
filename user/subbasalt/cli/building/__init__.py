"""The inputs, checkpoints and results of velocity model building and waveform inversion."""
