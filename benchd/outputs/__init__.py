"""What leaves the bench: each output is a durable cursor over the committed journal."""
