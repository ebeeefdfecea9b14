"""The files of a results folder, one module for each kind. docs/files.md has the layouts."""
