//! What helps a user to write a study: starting points, the schema and the explanations of errors.
