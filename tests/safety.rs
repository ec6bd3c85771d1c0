//! Interrupted runs and full disks leave earlier files whole.
