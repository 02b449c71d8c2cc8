"""A study's figures. Each kind has three functions, and is listed in `report/contents.py`.

- `plan(study)` yields a `Drawing` for each figure, or raises `CannotDrawError`.
- `select(tables, drawing)` cuts the figure's table from the study's.
- `draw(table, drawing)` sees that table alone, so the Parquet file beside a figure holds all that
  the figure shows.

A kind without the last two has those of `tools/series.py`, which draws plain curves.
Planning imports the kinds too, so matplotlib is imported inside functions only.
"""
