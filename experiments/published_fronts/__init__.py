"""The default method on two published basin studies, beside their published fronts."""
