"""Untidy trips with a known truth, and a judge of what Linkcal makes of them.

Only `judge` and the tests import Linkcal. The other modules follow from the physics alone, so that they cannot share a
mistake with the code that they test.
"""
