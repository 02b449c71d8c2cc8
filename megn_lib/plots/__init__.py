"""The figures. Each module here is one kind, and a study finds it without being told.

- `plan(study)` yields a `Drawing` for each figure, or raises `CannotDrawError`.
- `select(tables, drawing)` cuts the figure's table from the study's.
- `draw(table, drawing)` sees that table alone, so the Parquet file beside a figure holds all that
  the figure shows.
- `RANK`, which is optional, is its place in the report.

Planning imports every module, so matplotlib is imported inside functions only.
"""
