"""Draws charts as Matplotlib figures, as pgfplots code, and with Plotly for the browser."""
