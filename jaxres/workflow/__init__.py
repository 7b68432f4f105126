"""What a user asks for, from a study to a run folder."""
