"""The work of each stage, from a job's parameters and input tables to its output tables."""
