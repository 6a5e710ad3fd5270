"""Charts as Matplotlib figures, as pgfplots code, and for the browser."""
