"""Signals that are designed for a system: the best energy spectrum, and optimised formats."""
