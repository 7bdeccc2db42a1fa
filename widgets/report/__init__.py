"""The printable report: maps, facts, the sign rule and tick-off sheets."""
