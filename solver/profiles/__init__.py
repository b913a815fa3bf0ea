"""Functions of position: shapes, tables, and the polynomials that follow them."""
