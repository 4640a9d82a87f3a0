"""The normal distribution function. Importing SciPy's would cost the monitor 0.4 s and 27 MB."""

import numpy as np

from monitor.columns import Floats


def normal_cdf(z: Floats) -> Floats:
    """The logistic of a cubic, which is within 0.00015."""
    z = np.minimum(np.maximum(z, -9.0), 9.0)
    share: Floats = 1.0 / (1.0 + np.exp(z * (-1.5976 - 0.070566 * z * z)))
    return share
