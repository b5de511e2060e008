"""Tell the samples that show the plant from those that show a fault or an outside force."""
