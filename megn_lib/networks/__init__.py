"""Routes from other planning tools, as configs. So far that is GNPy, an optional extra."""
