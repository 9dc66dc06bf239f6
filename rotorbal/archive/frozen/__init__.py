"""How releases 1.0 and 1.1 read a workbook, mistakes and all. This folder never changes.

Their seals hold only a fingerprint of the values that they read, so `verify` must read their archives the same way.
This is 1.1's reader, with 1.0's behind the switch `as_1_0`, cut down to what decides that fingerprint. It has its own
units, words and dataclasses. It refuses a cell that the release refused, but gives no reason and no warning.
`shown_weights` reads the answer from a sheet of 1.0, for Add run.

Do not mend it, restyle it or share code with it. Later releases seal the cells themselves, and need nothing here.
"""
