"""What people do to the record: sign a day, reopen it, comment on it, and withdraw inputs."""
