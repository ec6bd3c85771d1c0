//! Models read from SBML, and written as it.
