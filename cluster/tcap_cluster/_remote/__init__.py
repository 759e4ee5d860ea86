"""TC-users outside the process: groups of workers that speak JSON over Redis streams."""
