"""Carrier phase recovery: the phase noise that reaches it, and what it leaves."""
