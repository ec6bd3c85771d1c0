//! Studies from SBML, and SBML from studies.
