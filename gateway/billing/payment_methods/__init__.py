"""Payment methods and sources. Only what is needed to show one is kept."""
