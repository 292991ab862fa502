"""Jobs. The database owns them; the broker only carries their ids."""
