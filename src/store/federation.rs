//! Federated users.
