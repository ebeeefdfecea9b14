"""Tables of points and of readings, from text files, workbooks and DataFrames."""
