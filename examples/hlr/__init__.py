"""An HLR that tells SMS centres where a subscriber is, and a client for it."""
