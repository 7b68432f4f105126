"""What a search would ask of a GPU, counted on a machine that has none."""
