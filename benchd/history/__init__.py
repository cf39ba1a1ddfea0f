"""What a run went through, for charts and reports: blocking queries over a journal."""
