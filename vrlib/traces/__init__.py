"""Recorded head movements, from files to viewing directions."""
