"""The screw table, and what its moves should gain."""
