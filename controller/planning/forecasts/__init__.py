"""Weather forecasts for the blocks that plan."""
