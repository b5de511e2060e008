"""Published protocols, run as their authors ran them."""
