//! Import and export of SBML.
