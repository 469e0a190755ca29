"""The algorithms that know no problem. Each yields iterates, with no tolerance, clock or output."""
