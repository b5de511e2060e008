"""Model in, proposed gain out: one subpackage for each tuning."""
