"""Each kind of job has one handler.

A handler computes outside any transaction and returns a function, which the runner calls inside a transaction to store
the outcome.
"""
