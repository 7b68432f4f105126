"""One script a paper, which reruns its comparison. docs/papers.md sets the results beside the published ones."""
