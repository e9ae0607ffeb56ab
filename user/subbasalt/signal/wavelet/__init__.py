"""The wavelet: ghosts, zero-phasing, spectral whitening and Q compensation."""
