"""Everything that finds answers or bounds. Internal."""
