"""The REST API. A version keeps its routes and keys, and may gain more."""
