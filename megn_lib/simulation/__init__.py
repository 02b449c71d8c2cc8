"""Split-step simulation of the Manakov equation. It judges the models, so it imports none of them.

Time is in symbols, frequency in symbol rates, and the field has unit power per polarization.
"""
