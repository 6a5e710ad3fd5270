"""The two ways in which spsweep fails on purpose."""


class SweepError(ValueError):
    """Bad input, found before any work starts. The message names the cause and the remedy."""


class LaunchError(RuntimeError):
    """Valid input that could not be carried out: a point failed, the disk is full, and so on."""
