"""Why a recording gives no gain, or a cautious one. Each module is named for the fault it finds."""
