"""What every part uses: array types, settings, seeds and progress."""
