"""What a study shows: its figures, the choice of a signal, the summary and the report."""
