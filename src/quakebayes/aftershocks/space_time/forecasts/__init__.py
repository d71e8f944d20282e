"""What a fit says about future events: chances, counts and maps."""
