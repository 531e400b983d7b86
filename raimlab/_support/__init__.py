"""What every layer but the core shares, and none of it mathematics."""
