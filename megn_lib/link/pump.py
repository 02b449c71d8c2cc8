"""A Raman pump."""

from megn_lib.link.amplifiers import Pump as Pump
