"""A TC-user in JavaScript, outside the cluster."""
