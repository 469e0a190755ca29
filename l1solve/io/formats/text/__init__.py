"""Text tables, as spreadsheets, R, pandas and numpy save them."""
