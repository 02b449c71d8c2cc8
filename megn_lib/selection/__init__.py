"""Sequence selection: of several candidate blocks, send the one that causes least NLI."""
