"""The link's response to each of a signal's moments. Kernels know no signal.

Frequencies are in units of the symbol rate throughout, and kernels are in 1/W².
"""
