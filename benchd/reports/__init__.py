"""Documents and tables made from a journal, for people and for other programs."""
