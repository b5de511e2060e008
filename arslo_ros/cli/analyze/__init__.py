"""`arslo analyze`: what a recording says about the plant and its controller."""
