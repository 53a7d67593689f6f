"""Transmitters and channels, with their ground truth."""
