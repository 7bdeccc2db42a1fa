"""From fitted panels to work on the dish: the moves to order, and checks across several runs."""
