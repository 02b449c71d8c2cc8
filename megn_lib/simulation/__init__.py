"""Split-step simulation of the Manakov equation. It judges the models, so it imports none of them.

Time is in symbols and frequency in symbol rates of the channel under test, which lies at frequency
zero and has a mean power of 1 per polarization. Arrays are indexed [frame, polarization, sample].
"""
