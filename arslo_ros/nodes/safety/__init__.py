"""What keeps a robot safe when its controller is not there: the guard and the hand-over."""
