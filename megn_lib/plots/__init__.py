"""The figures. Each module has `select`, which cuts its table from the study's, and `draw`.

`draw` sees that table alone, so the Parquet file beside a figure holds all that the figure shows.
"""
