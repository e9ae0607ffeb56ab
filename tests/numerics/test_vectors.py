"""The transforms and filters that are written in vectors, against SciPy's."""

import numpy as np
import pytest
from scipy import fft, ndimage

from subbasalt.numerics.fourier import real_spectra, transform_columns
from subbasalt.numerics.smooth import gaussian, moving_sum, running_mean, running_median
from subbasalt.runtime.simd import WIDTH
from tests.support import misfit

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("count", [1, 2, 3, 5, 7, 8, 77, 90, 94, 125, 180, 1024])
def test_columns_are_transformed_both_ways(count):
    planes = RNG.normal(size=(count, 2, 3 * WIDTH)).astype(np.float32)
    for inverse, expected in enumerate((fft.fft, lambda x, axis: fft.ifft(x, axis=axis, norm="forward"))):
        found, true = (
            transform_columns(planes.copy(), bool(inverse)),
            expected(planes[:, 0] + 1j * planes[:, 1], axis=0),
        )
        assert misfit(found, np.stack([true.real, true.imag], axis=1)) < 1e-6


def test_columns_that_leave_a_vector_part_full_are_refused():
    with pytest.raises(ValueError, match="whole vectors"):
        transform_columns(np.zeros((4, 2, WIDTH + 1), np.float32))


@pytest.mark.parametrize(("traces", "size", "first", "count"), [(1, 45, 0, 23), (16, 64, 0, 33), (37, 40, 3, 9)])
def test_real_spectra(traces, size, first, count):
    data = RNG.normal(size=(traces, 40))
    assert (
        np.abs(real_spectra(data, size, first, count).T - fft.rfft(data, size)[:, first : first + count]).max() < 1e-4
    )


@pytest.mark.parametrize(
    ("ends", "mode"), [("constant",) * 2, ("edge", "nearest"), ("symmetric", "reflect"), ("wrap",) * 2]
)
def test_moving_sums_along_each_axis(ends, mode):
    values, taps = RNG.normal(size=(13, 2, 37)), RNG.normal(size=7)
    for axis in range(3):
        assert misfit(moving_sum(values, taps, axis, ends), ndimage.correlate1d(values, taps, axis, mode=mode)) < 1e-6


def test_a_gaussian_of_complex_values():
    values = RNG.normal(size=(30, 21)) + 1j * RNG.normal(size=(30, 21))
    assert np.abs(gaussian(values, (2.5, 1.2)) - ndimage.gaussian_filter(values, (2.5, 1.2))).max() < 1e-6


@pytest.mark.parametrize(("ends", "mode"), [("symmetric", "reflect"), ("reflect", "mirror"), ("edge", "nearest")])
@pytest.mark.parametrize(("axis", "half"), [(0, 1), (1, 12), (2, 0), (2, 3)])
def test_running_medians_with_ties(ends, mode, axis, half):
    values = RNG.normal(size=(5, 31, 37)).round(1).astype(np.float32)
    wanted = ndimage.median_filter(values, 2 * half + 1, mode=mode, axes=axis)
    assert np.array_equal(running_median(values, half, axis, ends), wanted)


@pytest.mark.parametrize("half", [0, 3, 40])
def test_running_means_shrink_at_the_ends(half):
    values = RNG.normal(size=(3, 20, 2)) @ [1, 1j]
    wanted = np.array([values[:, max(k - half, 0) : k + half + 1].mean(axis=1) for k in range(20)]).T
    assert running_mean(values, half) == pytest.approx(wanted)
    assert running_mean(values[0].real, half) == pytest.approx(wanted[0].real)
