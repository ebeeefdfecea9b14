"""The model of a measurement: lead field, sources, readings, noise, and the model's own errors."""
