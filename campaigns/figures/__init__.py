"""Figures for plotly.js, as plain data."""
