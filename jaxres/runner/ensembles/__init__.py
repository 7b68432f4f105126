"""Many runs at once: seeds and sweeps over devices and processes, with checkpoints."""
