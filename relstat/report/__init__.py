"""Plots, and documents made from an analysis."""
