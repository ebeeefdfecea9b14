"""What every part uses: arrays, settings, formulas, names, units, caches, seeds and progress."""
