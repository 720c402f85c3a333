"""From forecasts to premiums: balance, flags, laws, totals, relativities and trend."""
