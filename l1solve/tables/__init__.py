"""Named columns of numbers and text, from a file or a data frame, and the features made of them."""
