"""Pytrees, arithmetic, and all that depends on the device: kernels, threads and flags."""
