"""From goals to a design: the search behind `optimise`."""
