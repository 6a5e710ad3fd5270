"""Predicts SINRs in closed form."""
