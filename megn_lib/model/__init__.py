"""Kernels times covariances: the NLI's spectrum, η and the SNR."""
