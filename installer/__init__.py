"""Building rotorbal-setup.exe and the zip, with Python inside."""
