"""What runs applications: the dialogues of a range, their records, timers and handlers."""
