"""Holding the model against measurements, and fitting a system to them."""
