"""Applications that ship with the stack."""
