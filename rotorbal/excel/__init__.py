"""The add-in: its buttons, its worksheet functions, and building and installing it."""

from rotorbal.excel.link import make_safe

# The add-in of release 1.0 has imported xlwings before it comes here.
make_safe()
