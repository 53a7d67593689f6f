"""The papers' closed forms, on NumPy and SciPy alone."""
