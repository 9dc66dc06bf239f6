"""The sheets written into a job."""
