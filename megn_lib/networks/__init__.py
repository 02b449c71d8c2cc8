"""Lines from and to files: GNPy's networks, spreadsheets of spans, configs and tables."""
