"""Linear crosstalk."""

from megn_lib.link.receiver import crosstalk as crosstalk
