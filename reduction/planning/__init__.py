"""Planning a run: the noise, time and receiver that an accuracy calls for, after NRAO 12 m Telescope Memo 202."""
