"""A route as a config."""

from megn_lib.networks.route import Route

config_text = Route.config_text
