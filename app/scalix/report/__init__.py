"""Pictures of a finished run: the trajectory plot and report.html."""
