"""The search behind `optimise`: from goals to a design that meets them."""
