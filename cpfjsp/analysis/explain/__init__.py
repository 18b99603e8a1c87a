"""Why a schedule is as long and as late as it is."""
