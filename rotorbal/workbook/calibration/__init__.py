"""Calibrating a job with its rotor model: matching -> calibrated_job -> influence_sheet, page -> actions."""
