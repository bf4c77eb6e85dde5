"""Market conventions: calendars, date arithmetic, day counts and schedules."""
