"""Settings written for the user: the mapping that a refusal offers, and the file that `piperel init` prints."""
