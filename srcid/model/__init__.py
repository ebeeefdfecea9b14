"""The statistical model of a measurement: lead field, source models, noise and recording."""
