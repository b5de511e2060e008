"""Act on what `identification.screening` finds, so that no fault or outside force is learned."""
