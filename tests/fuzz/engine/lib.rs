//! Empty: Cargo wants a target before it builds the dependency.
