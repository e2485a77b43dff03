"""Tells people who are not at the rig what has happened, by mail, chat or push message."""
