"""How releases 1.0 and 1.1 read a workbook, mistakes and all. Their seals hold a fingerprint of that reading.

It serves only to verify their archives, and it never changes: do not mend it, restyle it or share code with it.
"""
