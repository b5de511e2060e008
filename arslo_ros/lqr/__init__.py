"""Mathematics with no state: Riccati and Lyapunov equations, and the relaxed SDPs."""
