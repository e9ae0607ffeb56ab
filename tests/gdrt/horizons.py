"""What separation does to the horizons of a migrated line."""

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.signal import hilbert

from tests.support import axes_of, load, save


def save_smoothed(folder, name, scale=1.0):
    """The true velocity of a bedded margin, smoothed inside each unit, with the rock's scaled."""
    (depth, distance), true = axes_of(folder / "vp.rsf"), load(folder / "vp.rsf").astype(float)
    unit = np.sum(depth.values >= load(folder / "horizons.rsf")[[0, 1, 2, 3, 5], :, None], axis=0)
    result = true.copy()
    for inside in (unit == number for number in range(1, 6)):
        share, slowness = (gaussian_filter(each, (16, 4))[inside] for each in (1.0 * inside, inside / true))
        result[inside] = scale * share / slowness
    save(name, result, depth, distance)


def horizons_under(folder, distance):
    """Depths (horizon, place), km."""
    along = axes_of(folder / "horizons.rsf")[0].values
    return np.array([np.interp(distance.values, along, row) for row in load(folder / "horizons.rsf")])


def measure(folder, name):
    """For the six horizons of an image: their amplitudes, and the rms noise between base basalt and basement.

    An amplitude is the peak, within 40 m, of the envelope of the image averaged along the horizon, so that noise
    hardly adds to it. Those of the basalt count where it is over 200 m thick. Noise is what the true reflectivity does
    not explain, through one filter for each kilometre of the line and each of two ranges of depth.
    """
    (depth, distance), image = axes_of(name), load(name).astype(float)
    z, tops, lags = depth.values, horizons_under(folder, distance), np.arange(-0.3, 0.3, 0.005)
    thick, sizes = tops[3] - tops[2] > 0.2, []
    for number, top in enumerate(tops):
        rows = np.flatnonzero(thick | (number not in (2, 3)))
        mean = np.mean([np.sinc((top[i] + lags[:, None] - z) / depth.d) @ image[i] for i in rows], axis=0)
        sizes.append(np.abs(hilbert(mean * np.hanning(len(lags))))[np.abs(lags) <= 0.04].max())

    own_z, own_x = axes_of(folder / "vp.rsf")
    columns = np.round((distance.values - own_x.o) / own_x.d).astype(int)
    impedance = load(folder / "vp.rsf") * (load(folder / "density.rsf") if (folder / "density.rsf").exists() else 1)
    steps = np.gradient(gaussian_filter(np.log(impedance), (0.04 / own_x.d, 0))[columns], axis=1)
    steps = np.array([np.interp(z, own_z.values, row) for row in steps])
    reach = round(0.2 / depth.d)
    shifted = np.stack([np.roll(steps, lag, axis=1) for lag in range(-reach, reach + 1)], axis=-1)
    piece, misfits = ((distance.values - distance.o) / 1.01).astype(int)[:, None], []
    middle = 0.5 * (tops[3] + tops[5])[:, None]
    for zone in ((z > tops[3, :, None] + 0.15) & (z < middle), (z >= middle) & (z < tops[5, :, None] + 0.4)):
        for inside in (zone & (piece == number) for number in np.unique(piece)):
            misfits.append(image[inside] - shifted[inside] @ np.linalg.lstsq(shifted[inside], image[inside])[0])
    return np.array(sizes), np.sqrt(np.mean(np.concatenate(misfits) ** 2))


def kept_and_gained(folder, before, after):
    """The share of each horizon's amplitude that is kept, and its gain over the noise in dB."""
    (old, old_noise), (new, new_noise) = measure(folder, before), measure(folder, after)
    return new / old, 20 * np.log10(new / old * old_noise / new_noise)
