"""Every warning: its code, its severity and its words.

`catalogue` lists the codes. Each other module words the warnings of one topic: a function takes the names and numbers
that were found, and returns the `Notice`. Logic elsewhere looks at codes and severities, and never at the words.
"""
