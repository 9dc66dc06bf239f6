@"%~dp0python\python.exe" -m rotorbal %*
