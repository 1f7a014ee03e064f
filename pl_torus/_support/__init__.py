"""What every layer needs: checks of arguments, limits and times, warnings, caches and cores."""
