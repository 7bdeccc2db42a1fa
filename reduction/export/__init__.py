"""The files that Holodish writes."""
