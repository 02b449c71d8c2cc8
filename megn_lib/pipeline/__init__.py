"""A whole study: its plan, with the figures and the report, and its hand-over to Snakemake."""
