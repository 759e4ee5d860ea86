"""TCAP: the codecs of ITU Q.773 and ANSI T1.114, and one dialogue machine for both."""
