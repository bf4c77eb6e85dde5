"""Telling people by mail, chat and webhook: what is news, who is owed it, and how it is sent."""
