"""The decorator of every compiled loop."""

from numba import njit

# Sums may be reordered so that they vectorise, but NaN must still propagate.
compiled = njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
