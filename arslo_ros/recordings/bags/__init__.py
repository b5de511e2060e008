"""What lies behind `Bag`: its three kinds of file, their messages, and the signals in them."""
