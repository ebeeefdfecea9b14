"""Tables, figures and pages, from the files of a results folder."""
