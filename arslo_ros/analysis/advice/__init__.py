"""From the models of a recording to gains that are safe on all of them."""
