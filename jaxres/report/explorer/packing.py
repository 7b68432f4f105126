"""Arrays as JSON for the page, which `unpack` in data.js reads."""

import base64
from typing import Any

import numpy as np

Packed = dict[str, Any]
ROUNDED_BYTES = 2
_LEVELS = 2**16 - 1


def exact(values: Any) -> Packed:
    """Every bit of each number."""
    values = np.asarray(values)
    kind = "f4" if values.dtype == np.float32 else "f8"
    return _packed(values, "i4" if values.dtype.kind in "iu" and np.abs(values).max(initial=0) < 2**31 else kind)


def rounded(values: np.ndarray) -> Packed:
    """Each number to 16 bits of the array's range, which is finer than any screen. Zero stays zero."""
    values = np.nan_to_num(values.astype(float), nan=0, posinf=0, neginf=0)
    low = min(values.min(), 0)
    step = (max(values.max(), 0) - low) / (_LEVELS - 1) or 1.0
    zero = int(np.ceil(-low / step))
    return _packed(np.rint(values / step) + zero, "u2") | {"zero": zero, "step": float(step)}


def flags(values: np.ndarray) -> Packed:
    """Up to 16 truth values along the last axis as the bits of one number, with the first as the lowest."""
    return _packed(values @ 2 ** np.arange(values.shape[-1]), "u2")


def _packed(values: np.ndarray, kind: str) -> Packed:
    return {
        "packed": kind,
        "shape": values.shape,
        "data": base64.b64encode(values.astype(f"<{kind}").tobytes()).decode(),
    }
