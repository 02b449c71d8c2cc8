"""Which jobs a config calls for. Jobs do not import this package, so its edits rerun nothing."""
