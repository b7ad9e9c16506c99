"""Linear least squares, for columns of any scales."""

import numpy as np

from ...core.rounding import Array

# Directions that are weaker than this share count as absent.
_RIDGE = 1e-10
_TINY = 1e-100
# The normal equations are far quicker than an SVD. With one correction they are as exact, while
# the other columns leave this share of each.
_INDEPENDENT = 1e-5


def least_squares(x: Array, y: Array) -> Array:
    """Return the theta with the least |y - x theta|."""
    from scipy.linalg.lapack import dpotrf, dpotrs

    gram = x.T @ x
    scales = np.sqrt(gram.diagonal())
    scales[scales < _TINY] = np.inf  # a column of zeros gets a parameter of zero
    factor, failed = dpotrf(gram / scales / scales[:, None])
    if failed or not factor.diagonal().min() > _INDEPENDENT:
        return np.asarray(np.linalg.lstsq(x / scales, y, rcond=_RIDGE)[0] / scales)
    theta: Array = dpotrs(factor, y @ x / scales)[0] / scales
    if factor.diagonal().min() < _INDEPENDENT**0.5:
        theta += dpotrs(factor, (y - x @ theta) @ x / scales)[0] / scales
    return theta


def standard_error(x: Array, direction: Array) -> float:
    """Return that of direction' theta, for independent errors of size one."""
    return float(np.linalg.norm(direction @ whitening(x)))


def whitening(x: Array) -> Array:
    """Return W, for which the columns of x W are orthonormal."""
    scales = np.abs(x).max(axis=0) * len(x) ** 0.5
    scales[scales < _TINY] = 1.0
    factor = triangular(np.vstack([x / scales, _RIDGE * np.eye(len(scales))]))
    return np.asarray(np.linalg.inv(factor) / scales[:, None])


def triangular(matrix: Array) -> Array:
    """Return R of the QR factorization."""
    from scipy.linalg.lapack import dgeqrf

    return np.asarray(np.triu(dgeqrf(matrix)[0][: matrix.shape[1]]))
