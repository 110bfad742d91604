"""Finding wrong cells in a table that comes without a list of them. Start at `detector`."""
