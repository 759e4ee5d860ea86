"""A USSD menu of several steps."""
