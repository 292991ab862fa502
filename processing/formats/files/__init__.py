"""Files, archives and encodings: from whatever was uploaded to bytes and text."""
