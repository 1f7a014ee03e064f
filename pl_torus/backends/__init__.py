"""Where circuits run: profiles, plugins and noise."""
