"""The quick workbooks, which balance one or two planes by plain formulas, with no Python."""
