//! Reports in Spanish.
