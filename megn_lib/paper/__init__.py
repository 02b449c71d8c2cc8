"""The figures and claims of Wu et al., arXiv:2604.11601. The figures work as those of `plots`."""
