"""The rules that span several settings, and the full form that they give them."""
