"""What a running fit shares with its surroundings: threads, memory, progress and stop requests."""
