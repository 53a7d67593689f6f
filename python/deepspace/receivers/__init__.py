"""Hierarchical blocks, and running them on recordings and radios."""
