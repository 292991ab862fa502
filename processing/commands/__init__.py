"""The computing commands. They need no database and load no Django.

Each is a module of this package. Its docstring is its help, `add_arguments(parser)` declares its flags, and
`run(arguments)` returns its exit status.
"""

COMMANDS = (
    "inspect",
    "ccd",
    "stability",
    "calibrate",
    "counter",
    "link",
    "compare",
    "rewrite",
    "ppp",
    "cggtts",
    "rawdiff",
    "relativity",
)
