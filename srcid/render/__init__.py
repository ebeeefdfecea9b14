"""The looks of results: figures, the page, the terminal and ParaView files."""
