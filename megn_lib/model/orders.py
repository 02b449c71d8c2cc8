"""Moved to `bands`."""

from megn_lib.model.bands import kernel_requests as kernel_requests
