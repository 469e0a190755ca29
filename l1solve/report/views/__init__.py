"""A view for each form of answer, with its tables and the lines of its summary."""
