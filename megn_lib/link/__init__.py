"""The optical link: its spans, its pulse and its link function. It knows no signal."""
