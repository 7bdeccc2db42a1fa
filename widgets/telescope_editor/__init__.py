"""The dialog in which a user describes a dish, beside a live drawing of it."""
