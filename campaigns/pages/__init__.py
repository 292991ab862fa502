"""What the pages show, gathered from the records. Nothing here changes a record."""
