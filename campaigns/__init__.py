"""The Django app: the register, trips, uploads, jobs and results."""
