"""Meshes as arrays, and what lives on them: source cells, sensors, true sources."""
