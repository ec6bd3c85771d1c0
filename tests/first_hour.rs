//! What a new user does: `new`, the schema, completions and explanations.
