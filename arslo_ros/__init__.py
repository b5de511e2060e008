"""Learn the optimal LQR of an unknown machine while it runs."""
