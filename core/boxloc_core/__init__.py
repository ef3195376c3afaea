"""The mathematics of boxloc: intervals, beliefs and the methods. It needs numpy alone."""
