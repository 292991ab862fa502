"""From the files of a trip's visits to its differences, closures and links."""
