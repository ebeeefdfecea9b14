"""Bodies that are given by their shape, and the mesher that they need."""
