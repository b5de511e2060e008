"""The paper's claims, measured: `arslo bench paper`, `claims`, `growth` and `tradeoff`."""
