"""Doppler predicted from an orbit. It needs the `orbits` extra, and downloads nothing."""
