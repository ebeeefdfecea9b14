"""One module per kind of file in a results folder. docs/files.md gives the layouts."""
