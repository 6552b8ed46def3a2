"""What lets one formula serve NumPy's arrays and *tensors*, which are those of PyTorch and JAX. Neither is imported."""

from typing import Any

import numpy as np
from array_api_compat import array_namespace, is_jax_array, is_torch_array


def is_tensor(values: Any) -> bool:
    """Whether it is an array of PyTorch or JAX."""
    return bool(is_torch_array(values) or is_jax_array(values))


def library_of(values: Any) -> Any:
    """The functions for this kind of array, under the names of the array API standard."""
    return array_namespace(values) if is_tensor(values) else np


def like(constants: Any, other: Any) -> Any:
    """Numbers as an array of the same library and device as `other`. JAX moves them there by itself."""
    device = other.device if is_torch_array(other) else None
    return library_of(other).asarray(np.array(constants), device=device)


def power_of(base: Any, exponent: float) -> Any:
    """max(base, 0)^exponent. Its slope at 0 counts as 0, since an infinite one would turn gradients into NaN."""
    xp, none = library_of(base), base <= 0
    return xp.where(none, 0.0**exponent, xp.where(none, 1.0, base) ** exponent)
