"""The version of Linkcal. A stored result that names another one is computed again."""

__version__ = "0.2.0"
