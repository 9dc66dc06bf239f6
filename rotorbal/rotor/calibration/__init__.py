"""Model updating: fitting a rotor's supports to its measured run-up, so that its coefficients need no trial run.

run_up, parameters -> receptance -> fit -> misfit -> calibrated
"""
