"""The files that srcid stores, and the readers of the files that users bring."""
