"""From a command's file arguments to the arrays of a problem."""
