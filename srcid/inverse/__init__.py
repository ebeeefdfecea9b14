"""From a matrix and readings to sources: arrays in, arrays out."""
