"""Satellites: from a receiver's files to corrected pseudoranges, and from those to fixes."""
