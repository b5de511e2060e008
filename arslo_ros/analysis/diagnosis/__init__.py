"""Why a recording gives no gain, or a cautious one."""
