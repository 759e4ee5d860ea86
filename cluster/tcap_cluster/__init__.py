"""An SS7 TCAP stack whose dialogues outlive the process that holds them."""
