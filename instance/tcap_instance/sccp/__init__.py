"""Connectionless SCCP (Q.713 and Q.714, T1.112). `layer.Sccp` is the way in."""
