"""The one kind of array that analysis works with."""

import numpy
from numpy.typing import NDArray

Array = NDArray[numpy.float64]
