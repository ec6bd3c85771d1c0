//! Input past a limit is refused by name.
