"""Meshes, from the formats that meshio and Gmsh read."""
