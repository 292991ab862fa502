"""The store of uploaded bytes, the check of its integrity, and backups."""
