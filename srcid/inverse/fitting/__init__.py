"""Fits of a few sources off the grid."""
