"""M3UA (RFC 4666): its messages, and both ends of an association."""
