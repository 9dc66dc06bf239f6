"""How engineers write things: vectors, units, words and headings. Nothing here knows of sheets."""
