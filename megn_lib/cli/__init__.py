"""The `megn` command. Its modules import the numerics late, so that `--help` is instant."""
